//! The vector kernels against the naive model, and against each other.

mod scores;
mod sgcs;
mod subbands;
mod users;

use std::sync::Arc;

use super::precoder::Precoder;
use super::transceiver::Path;
use super::*;
use crate::channel::*;
use crate::codebooks::standard;
use crate::feedback::Feedback;
use crate::link::{CodeKind::*, Modulation::*, *};
use crate::matrix::{self, Cx, Matrix, in_lane};
use crate::schemes::Ideal;
use crate::schemes::{Labels, Quantizer, Scheme};
use crate::simd::*;
use crate::testing::on_every_isa;

pub(super) fn open_loop(
    antennas: usize,
    modulation: Modulation,
    code: CodeKind,
    snr_db: f64,
) -> Link {
    let (channel, scheme) = (Gaussian::default().into(), Scheme::OpenLoop);
    Link {
        antennas,
        modulation,
        code,
        receiver: Receiver::Ml,
        frame_symbols: 1,
        channel,
        scheme,
        feedback: Feedback::CLEAN,
        reporting: Reporting::ONCE,
        delay_ms: 0.0,
        snr: from_db(snr_db),
    }
}

fn random_codebook(
    [count, rows, columns]: [usize; 3],
    rule: IndexRule,
    feedback: Feedback,
) -> (Scheme, Feedback) {
    let mut rng = Key::new(count as u64).scalar_rng();
    let precoders =
        Precoders::normalised((0..count).map(|_| matrix::random(rows, columns, &mut rng)));
    let size = count.next_power_of_two();
    let labels =
        Labels::new(&[count], &Vec::from_iter((0..size).map(|index| (3 * index + 1) % size)));
    (Scheme::Listed(Box::new(Quantizer { precoders: Arc::new(precoders), rule, labels })), feedback)
}

/// A codebook whose labels are its indices.
fn listed(precoders: Precoders, rule: IndexRule) -> Scheme {
    let (labels, precoders) = (Labels::new(&[precoders.count()], &[]), Arc::new(precoders));
    Scheme::Listed(Box::new(Quantizer { precoders, rule, labels }))
}

pub(super) fn receivers(receive_antennas: usize) -> Gaussian {
    Gaussian { receive_antennas, ..Gaussian::default() }
}

fn ideal(rank: usize) -> (Scheme, Feedback) {
    (Scheme::Ideal(Ideal { rank, subbands: 1 }), Feedback::CLEAN)
}

/// Links that together take every branch of the kernels.
fn varied_links() -> Vec<Link> {
    let r = Cx::new(0.4, 0.5);
    let toeplitz = Matrix::from_fn(3, 3, |a, b| {
        if a < b { r.powu((b - a) as u32) } else { r.conj().powu((a - b) as u32) }
    });
    let rich = Gaussian {
        receive_antennas: 2,
        correlation: Correlation::Matrix(matrix::to_rows(&toeplitz)),
        rice_k: 1.5,
        los_angle_deg: 20.0,
        time_correlation: 0.8,
        polarisations: 1,
    };
    let rows =
        [[0.7, 0.3, 0.0, 0.0], [0.05, 0.8, 0.05, 0.1], [0.0, 0.0, 1.0, 0.0], [0.4, 0.1, 0.1, 0.4]];
    let lopsided = Feedback::Matrix { matrix: rows.map(Vec::from).into() };
    let uneven = Feedback::PerBit { per_bit: vec![0.2, 0.0, 0.05] };
    let aware = |rho: &Feedback, channel| IndexRule {
        rho: rho.clone(),
        eta: Some(2.0),
        channel,
        ..IndexRule::LARGEST_GAIN
    };
    let noisy = Feedback::Symmetric(0.1);
    let delayed = Gaussian {
        time_correlation: -0.9,
        correlation: Correlation::Coefficient(0.5),
        ..Gaussian::default()
    };

    let link = |base: Link, channel: &Gaussian, (scheme, feedback)| Link {
        channel: channel.clone().into(),
        scheme,
        feedback,
        ..base
    };
    let plain = Gaussian::default();
    let by_ber = IndexRule {
        criterion: Some(Criterion::Ber),
        modulation: Some(Qpsk),
        ..aware(&noisy, None)
    };
    vec![
        link(open_loop(4, Qpsk, Orthogonal, -3.0), &receivers(3), ideal(2)),
        link(
            open_loop(3, Qpsk, Orthogonal, 3.0),
            &plain,
            random_codebook([6, 3, 2], by_ber, noisy.clone()),
        ),
        link(open_loop(3, Bpsk, Orthogonal, 1.0), &rich, (Scheme::OpenLoop, Feedback::CLEAN)),
        link(open_loop(3, Qam64, Orthogonal, 10.0), &rich, ideal(1)),
        link(open_loop(2, Pam4, Orthogonal, 0.0), &receivers(3), ideal(1)),
        link(
            open_loop(3, Qpsk, Orthogonal, 1.0),
            &rich,
            random_codebook([4, 2, 1], aware(&lopsided, Some(rich.clone())), lopsided),
        ),
        link(
            open_loop(4, Bpsk, Orthogonal, 3.0),
            &plain,
            random_codebook([8, 4, 4], aware(&uneven, None), uneven),
        ),
        link(
            open_loop(12, Psk8, Orthogonal, 10.0),
            &plain,
            random_codebook(
                [8, 12, 1],
                aware(&noisy, None),
                Feedback::Range { min: 0.0, max: 0.3 },
            ),
        ),
        link(
            open_loop(5, Qam16, Orthogonal, 7.0),
            &receivers(3),
            random_codebook([2, 5, 1], IndexRule::LARGEST_GAIN, noisy.clone()),
        ),
        link(
            open_loop(4, Qpsk, QuasiOrthogonal, 6.0),
            &delayed,
            random_codebook([2, 2, 2], aware(&Feedback::CLEAN, Some(delayed.clone())), noisy),
        ),
    ]
}

const ALL_FRAMES: rates::RateOptions = rates::RateOptions {
    outage_rate: None,
    has_users: true,
    has_cdf: false,
    keeps_samples: false,
    max_frames: u64::MAX,
};

pub(super) fn batch(seed: u64, frames: u64) -> Batch<'static> {
    Batch {
        key: Key::new(seed),
        first_sample: 0,
        earlier_frames: 0,
        frames,
        set: None,
        given: None,
    }
}

/// A rate and its standard error.
pub(super) fn rate(tally: &Tally, unit: f64) -> (f64, f64) {
    let mut errors = tally[Quantity::BitErrors];
    errors.merge(tally[Quantity::Ber]);
    let (frames, mean) = (tally.frames as f64, errors.sum / tally.frames as f64);
    (mean * unit, ((errors.squares / frames - mean * mean) / frames).sqrt() * unit)
}

/// Within 3.7 standard errors, which must be under `widest` of the value.
fn assert_agree((a, a_error): (f64, f64), (b, b_error): (f64, f64), widest: f64, link: &Link) {
    let tolerance = 3.7 * a_error.hypot(b_error);
    assert!(tolerance < widest * a, "a tolerance of {} is too loose for {link:?}", tolerance / a);
    assert!((a - b).abs() < tolerance, "{a} against {b} on {link:?}");
}

fn by_importance(isa: Isa, link: &Link, frames: u64) -> (Tally, f64) {
    let tune = |partial: Option<&_>| importance::tune(isa, link, partial, Key::new(2));
    let mut tuning = tune(None);
    while tuning.is_partial {
        tuning = tune(Some(&tuning));
    }
    (importance::simulate(isa, link, &tuning, batch(3, frames)), tuning.ln_unit.exp())
}

/// At these SNRs 0.2 dB moves the BER by 4% or more.
#[test]
fn monte_carlo_agrees_with_the_naive_model() {
    for link in varied_links() {
        let unit = 1.0 / link.frame_bits() as f64;
        let fast = monte_carlo::simulate(Isa::selected().unwrap(), &link, batch(1, 3_000_000));
        let (ber, error) = rate(&fast, unit);
        let frames = (error / ber / 0.009).powi(2) * fast.frames as f64;
        let slow = naive::simulate(&link, frames as u64, &mut Key::new(1).scalar_rng());
        assert_agree((ber, error), rate(&slow, unit), 0.04, &link);
    }
}

#[test]
fn importance_sampling_agrees_with_monte_carlo_on_bits_and_frames() {
    let isa = Isa::selected().unwrap();

    let pairs_of_16qam =
        Link { channel: receivers(2).into(), ..open_loop(4, Qam16, QuasiOrthogonal, 11.0) };
    for link in varied_links().into_iter().chain([pairs_of_16qam]) {
        let link = Link { frame_symbols: 16, snr: 2.0 * link.snr, ..link };
        let counted = monte_carlo::simulate(isa, &link, batch(1, 1_000_000));
        let (weighted, unit) = by_importance(isa, &link, 100_000);
        let (ber, error) = rate(&weighted, unit);
        assert_agree(rate(&counted, 1.0 / link.frame_bits() as f64), (ber, error), 0.04, &link);
        // Frame errors spread less than bit errors, so the BER's relative error bounds the FER's.
        let (fer, weighted_fer) =
            (counted[Quantity::FrameErrors].sum / 1e6, weighted[Quantity::Fer].sum / 1e5 * unit);
        assert_agree(
            (fer, (fer / 1e6).sqrt()),
            (weighted_fer, 1.5 * fer * error / ber),
            0.06,
            &link,
        );
    }
}

#[test]
fn every_instruction_set_gives_the_same_tallies() {
    let wide_codes = [
        open_loop(7, Qam16, Orthogonal, 8.0),
        open_loop(3, Psk8, Orthogonal, 8.0),
        open_loop(4, Qam16, QuasiOrthogonal, 8.0),
    ];
    for link in varied_links().into_iter().chain(wide_codes) {
        let (short, link) = (link.clone(), Link { frame_symbols: 50, ..link });
        let tallies = |isa| {
            let counted = |link, frames| monte_carlo::simulate(isa, link, batch(1, frames));
            (counted(&link, 203), counted(&short, 777), by_importance(isa, &link, 203))
        };
        let (counted, ..) = on_every_isa(&link, tallies);
        assert!(counted[Quantity::BitErrors].sum > 0.0, "{link:?}");
    }
}

/// The label of `symbol` out of `symbols`, from one lane's bit planes.
fn label(
    modulation: Modulation,
    planes: &[Words<Scalar>; 3],
    lane: usize,
    symbol: usize,
    symbols: usize,
) -> usize {
    let (bits, axes) = modulation.axis_bits().map_or((3, 1), |bits| (bits, modulation.axes()));
    let bit = |at: usize| {
        planes[at % bits][lane] as usize >> ((symbols - symbol) * axes - 1 - at / bits) & 1
    };
    (0..bits * axes).map(|at| bit(at) << at).sum()
}

#[test]
fn each_decoder_decides_as_maximum_likelihood_does_on_the_same_samples() {
    let simd = scalar();
    let orthogonal = Modulation::ALL
        .into_iter()
        .flat_map(|m| (1..=8).map(move |antennas| (antennas, m, Orthogonal)));
    for (antennas, modulation, kind) in
        orthogonal.chain([(4, Qpsk, QuasiOrthogonal), (4, Qam16, QuasiOrthogonal)])
    {
        let mut link = open_loop(antennas, modulation, kind, 2.0 * modulation.bits() as f64 - 8.0);
        link.channel = receivers(1 + antennas % 2).into();
        let (code, points) = (link.inner_code(), modulation.points());
        // Where the blocks are too many to list, no change of one symbol may do better. The code's
        // orthogonality, tested apart, makes that the same thing.
        let all =
            (code.symbols * modulation.bits() <= 16).then(|| naive::codewords(&code, &points));
        let (mut path, mut streams) = (Path::new(simd, &link), Streams::new(simd, Key::new(5)));
        let mut fading = Fading::new(simd, &link.channel, antennas, None);
        let mut wrong = 0;
        for _ in 0..if kind == QuasiOrthogonal { 8 } else { 2 } {
            fading.draw(simd, &mut streams);
            path.set_channel(simd, fading.used());
            let mut noise = ComplexLanes::zeros(simd, code.slots * link.channel.receive_antennas());
            streams.fill_gaussian(simd, &mut noise);
            let data = [streams.words(), streams.words(), streams.words()];
            let decided = path.decide(simd, &data, &noise, 1);
            let bits = code.symbols * modulation.bits() / detector::plane_count(modulation);
            let sent = data.map(|plane| plane >> (32 - bits as u32));
            for lane in 0..LANES {
                let labels = |planes| {
                    (0..code.symbols)
                        .map(|at| label(modulation, planes, lane, at, code.symbols))
                        .collect()
                };
                let (sent, decided): (Vec<usize>, Vec<usize>) = (labels(&sent), labels(&decided));
                let word = |labels: &[usize]| {
                    code.matrix(&labels.iter().map(|label| points[*label]).collect::<Vec<_>>())
                };
                let g = in_lane(fading.used(), antennas, lane)
                    .scale((link.snr / antennas as f64).sqrt());
                let received = word(&sent) * &g + in_lane(&noise, code.slots, lane);
                let changed = |at: usize| {
                    let mut labels = decided.clone();
                    labels[at / points.len()] = at % points.len();
                    word(&labels)
                };
                let neighbours: Vec<Matrix> =
                    (0..code.symbols * points.len()).map(changed).collect();
                let rivals = all.as_ref().unwrap_or(&neighbours);
                assert_eq!(
                    rivals[naive::nearest(rivals, &g, &received)],
                    word(&decided),
                    "{link:?}"
                );
                wrong += usize::from(sent != decided);
            }
        }
        assert!(wrong > 0, "the test needs errors: {link:?}");
    }
}

/// The power radiated is the power received on a channel that is independent of the precoder.
#[test]
fn every_scheme_radiates_the_same_power() {
    let simd = scalar();
    let standard = |precoders| listed(precoders, IndexRule::LARGEST_GAIN);
    let with = |antennas, modulation, scheme| Link {
        scheme,
        ..open_loop(antennas, modulation, Orthogonal, 0.0)
    };
    let others = [
        with(4, Qpsk, Scheme::OpenLoop),
        with(6, Psk8, Scheme::OpenLoop),
        with(4, Bpsk, standard(standard::lte(4, 1))),
        with(8, Bpsk, standard(standard::nr([4, 1], 2))),
        with(5, Qpsk, standard(standard::antenna_selection(5, 1, 2))),
    ];
    for link in varied_links().into_iter().chain(others) {
        let channel =
            Gaussian { time_correlation: 0.0, ..receivers(link.channel.receive_antennas()) };
        let (code, points) = (link.inner_code(), link.modulation.points());
        let unrelated = Link { channel: channel.into(), ..link.clone() };
        let mut precoder = Precoder::new(simd, &[unrelated], batch(0, 0));
        let (mut streams, mut tally) = (Streams::new(simd, Key::new(8)), Tally::default());
        for _ in 0..2000 {
            precoder.draw(simd, 0, &mut streams);
            let g = precoder.frame(simd, 0, &mut streams);
            for lane in 0..LANES {
                let symbols: Vec<Cx> = (0..code.symbols)
                    .map(|_| points[streams.words()[0] as usize % points.len()])
                    .collect();
                let received = code.matrix(&symbols) * in_lane(g, code.antennas, lane);
                tally[Quantity::Ber].record(received.norm_squared() / received.len() as f64);
                tally.frames += 1;
            }
        }
        assert_agree((1.0, 0.0), rate(&tally, 1.0 / link.antennas as f64), 0.03, &link);
    }
}
