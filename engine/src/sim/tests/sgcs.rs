//! A rate job's SGCS against its definition, on channels of several frequencies.

use super::*;
use crate::codebooks::standard::nr;
use crate::schemes::SubbandIndex;

pub const SAMPLES: usize = 20;

const RECEIVERS: usize = 5;
/// The subband of each of five frequencies, by the number of subbands. Two and three do not nest.
const CUTS: [&[usize]; 4] = [&[0; 5], &[0, 0, 0, 1, 1], &[0, 0, 1, 1, 2], &[0, 1, 2, 3, 4]];

const BY_SGCS: IndexRule =
    IndexRule { criterion: Some(Criterion::Sgcs), ..IndexRule::LARGEST_GAIN };

/// The tally of `scheme` at 0 dB on `channels`, each `M x F R`, which have their own `subbands`.
pub fn measure(
    channels: &[Matrix],
    (frequencies, subbands): (usize, usize),
    scheme: Scheme,
    rho: f64,
) -> Tally {
    let entries = channels.iter().flatten().map(|gain| matrix::narrow(gain.conj())).collect();
    let (antennas, receive_antennas) = (channels[0].nrows(), channels[0].ncols() / frequencies);
    let shape = SetShape::new(SAMPLES, frequencies, receive_antennas, antennas);
    let set = Arc::new(ChannelSet::held(String::new(), shape, entries));
    let channel = Channel::Set(Subset { subbands, ..Subset::whole(String::new(), shape) });
    let setup = Setup { antennas, channel, schemes: vec![scheme], reporting: Reporting::ONCE };
    let point = OperatingPoint::alone(0.0, Receiver::Ml, Feedback::Symmetric(rho));
    let (options, batch) = (ALL_FRAMES, Batch { set: Some(&set), ..batch(0, SAMPLES as u64) });
    rates::simulate(Isa::selected().unwrap(), &setup, &[&point], &options, batch).remove(0)
}

/// For each frequency, the targets of its subband under `cut`, and its weight in a mean.
fn targets(h: &Matrix, cut: &[usize], rank: usize) -> Vec<(Matrix, f64)> {
    let of = |subband: &usize| {
        let own = Vec::from_iter((0..h.ncols()).filter(|at| cut[at / RECEIVERS] == *subband));
        let weight = 1.0 / (own.len() / RECEIVERS * (cut[4] + 1)) as f64;
        (naive::modes(&h.select_columns(&own), rank), weight)
    };
    cut.iter().map(of).collect()
}

/// The SGCS of a report with a precoder for each frequency: the whole, and then each layer's.
fn defined(report: &[Matrix], targets: &[(Matrix, f64)]) -> Vec<f64> {
    let (rank, pairs) = (report[0].ncols(), report.iter().zip(targets));
    let whole =
        pairs.clone().map(|(p, (v, w))| w * v.ad_mul(&naive::clipped(p)).norm_squared() / 8.0);
    let cosines = nalgebra::DMatrix::from_fn(rank, rank, |mode, column| {
        let cosine = |p: &Matrix, v: &Matrix| v.column(mode).dotc(&p.column(column).normalize());
        pairs.clone().map(|(p, (v, w))| w * cosine(p, v).norm_sqr()).sum::<f64>()
    });
    let mut orders = vec![Vec::new()];
    for column in 0..rank {
        let with = |order: &[usize], at: usize| [&order[..at], &[column], &order[at..]].concat();
        orders = orders.iter().flat_map(|order| (0..=column).map(|at| with(order, at))).collect();
    }
    let layers = |order: Vec<usize>| Vec::from_iter((0..rank).map(|l| cosines[(l, order[l])]));
    [vec![whole.sum()], best(orders.into_iter().map(layers), |all| all.iter().sum())].concat()
}

fn best<T>(all: impl Iterator<Item = T>, score: impl Fn(&T) -> f64) -> T {
    all.map(|one| (score(&one), one)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
}

/// Checks `scheme` on each cut of the channel. Given a channel and its targets, `arrivals` lists
/// the SGCS of each report that may arrive, with its chance.
#[track_caller]
fn assert_defined(
    scheme: &Scheme,
    rho: f64,
    arrivals: impl Fn(&Matrix, &[(Matrix, f64)]) -> Vec<(f64, Vec<f64>)>,
) {
    let (mut rng, rank) = (Key::new(1).scalar_rng(), scheme.layers(8));
    let channels = Vec::from_iter((0..SAMPLES).map(|_| matrix::random(8, 5 * RECEIVERS, &mut rng)));
    for cut in CUTS {
        let all = Vec::from_iter(channels.iter().flat_map(|h| arrivals(h, &targets(h, cut, rank))));
        let tally = measure(&channels, (5, cut[4] + 1), scheme.clone(), rho);
        let quantities = [Quantity::Sgcs].into_iter().chain(Quantity::LAYER_SGCS);
        for (at, quantity) in quantities.take(1 + rank).enumerate() {
            let expected: f64 = all.iter().map(|(chance, sgcs)| chance * sgcs[at]).sum();
            let found = tally[quantity].sum;
            assert!(
                (found - expected).abs() < 2e-3,
                "{quantity:?} at rank {rank} on {cut:?}: {found}, not {expected}"
            );
        }
    }
}

#[test]
fn a_listed_codebook_is_picked_and_scored_by_the_definition() {
    let mut rng = Key::new(2).scalar_rng();
    for (rank, rho) in [1, 2, 3, 5].into_iter().flat_map(|rank| [(rank, 0.0), (rank, 0.1)]) {
        let skew = Vec::from_iter((0..4).map(|_| matrix::random(8, rank, &mut rng)));
        for table in [skew.iter().map(matrix::orthonormalised).collect(), skew] {
            let table = Precoders::normalised(table);
            assert_defined(&listed(table.clone(), BY_SGCS), rho, |_, targets| {
                let each =
                    Vec::from_iter(table.0.iter().map(|p| defined(&vec![p.clone(); 5], targets)));
                let sent = best(0..4, |at| each[*at][0]);
                Feedback::Symmetric(rho).matrix(2).remove(sent).into_iter().zip(each).collect()
            });
        }
    }
}

#[test]
fn ideal_precoding_is_scored_on_the_channels_subbands_whatever_its_own() {
    for (rank, own) in (1..=3).flat_map(|rank| CUTS.map(|own| (rank, own))) {
        assert_defined(&Scheme::Ideal(Ideal { rank, subbands: own[4] + 1 }), 0.0, |h, theirs| {
            let report =
                targets(h, own, rank).into_iter().map(|(v, _)| matrix::with_power(&v, 8.0));
            vec![(1.0, defined(&Vec::from_iter(report), theirs))]
        });
    }
}

#[test]
fn a_long_report_of_skew_columns_is_picked_and_scored_by_the_definition() {
    let mut rng = Key::new(3).scalar_rng();
    for rank in 1..=4 {
        let mut table = Vec::from_iter((0..4).map(|_| matrix::random(8, rank, &mut rng)));
        table.iter_mut().flat_map(Matrix::column_iter_mut).for_each(|mut c| _ = c.normalize_mut());
        let precoders = Arc::new(Precoders::normalised(table));
        let (table, fields) = (precoders.0.clone(), vec![2, 2]);
        let scheme = SubbandIndex { precoders, fields, rule: BY_SGCS, subbands: 2 };
        assert_defined(&Scheme::SubbandIndex(scheme), 0.0, |_, targets| {
            let report = |bits: usize| {
                Vec::from_iter(
                    CUTS[1].iter().map(|at| table[bits / 4 * 2 + (bits >> at & 1)].clone()),
                )
            };
            vec![(1.0, best((0..8).map(|bits| defined(&report(bits), targets)), |sgcs| sgcs[0]))]
        });
    }
}

#[test]
fn two_parallel_columns_on_the_strongest_mode_score_a_half() {
    let h = &nr([2, 2], 2).0[0] * Matrix::from_diagonal(&vec![2.0.into(), 1.0.into()].into());
    let precoders = Precoders::normalised(vec![h.select_columns(&[0, 0]); 2]);
    for rho in [0.0, 0.1] {
        let tally =
            measure(&vec![h.clone(); SAMPLES], (1, 1), listed(precoders.clone(), BY_SGCS), rho);
        assert!((tally[Quantity::Sgcs].sum / SAMPLES as f64 - 0.5).abs() < 1e-5);
    }
}
