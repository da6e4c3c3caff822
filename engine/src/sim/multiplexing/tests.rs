//! The receivers against plain matrices in double precision, reference values and closed forms.

use super::*;

use crate::link::{CodeKind, MAX_ML_SEARCH, Modulation, Modulation::*, from_db};
use crate::matrix::{self, Cx, Matrix, narrow, widen};
use crate::sim::tests::{self, batch, open_loop, rate};
use crate::sim::{Quantity, Tally, monte_carlo, naive};
use crate::testing::on_every_isa;
use Receiver::*;

fn link([layers, receivers]: [usize; 2], modulation: Modulation, receiver: Receiver) -> Link {
    let base = open_loop(layers, modulation, CodeKind::Multiplexing, 10.0);
    Link {
        receiver,
        frame_symbols: 16,
        channel: tests::receivers(receivers).into(),
        snr: 10.0,
        ..base
    }
}

/// Every modulation and receiver on these sizes, where it is allowed.
fn links(sizes: &[[usize; 2]]) -> Vec<Link> {
    let mut links = Vec::new();
    for (&size @ [layers, receivers], modulation) in
        sizes.iter().flat_map(|size| Modulation::ALL.map(|modulation| (size, modulation)))
    {
        links.push(link(size, modulation, Mmse));
        links.extend((layers <= receivers).then(|| link(size, modulation, Zf)));
        let is_searchable = ml_search_size(modulation, layers) <= MAX_ML_SEARCH;
        links.extend(is_searchable.then(|| link(size, modulation, Ml)));
    }
    links
}

/// One lane's block: `G`, what was received, and the receiver's estimates, at unit symbol power.
struct Block {
    channel: Matrix,
    received: Matrix,
    estimates: Matrix,
}

/// Sends a block in each lane, over channels `H` that the function draws.
struct Exchange<'a>(&'a Link, fn(usize, usize, &mut ScalarRng) -> Matrix);

impl Kernel for Exchange<'_> {
    type Output = Vec<Block>;

    fn run<S: Simd>(self, simd: S) -> Vec<Block> {
        use rand::seq::IndexedRandom;
        let Self(link, draw) = self;
        let (count, receivers) = (link.antennas, link.channel.receive_antennas());
        let (axes, unit) = (link.modulation.axes(), link.modulation.unit());
        let (mut rng, points) = (Key::new(4).scalar_rng(), link.modulation.points());
        let mut g = ComplexLanes::zeros(simd, receivers * count);
        let (mut noise, mut levels) =
            (ComplexLanes::zeros(simd, receivers), zeros(simd, count * axes));
        let mut blocks = Vec::new();
        for lane in 0..LANES {
            let h = draw(receivers, count, &mut rng).map(|gain| widen(narrow(gain)));
            let n = matrix::random(receivers, 1, &mut rng);
            let x = Matrix::from_fn(count, 1, |_, _| *points.choose(&mut rng).unwrap());
            g.iter_mut().zip(&h.adjoint()).for_each(|(g, h)| g.set_lane(lane, narrow(*h)));
            noise.iter_mut().zip(&n).for_each(|(noise, n)| noise.set_lane(lane, narrow(*n)));
            for (at, level) in levels.iter_mut().enumerate() {
                level[lane] = ([x[at / axes].re, x[at / axes].im][at % axes] / unit) as f32;
            }
            let channel = h.scale((link.snr / count as f64).sqrt());
            blocks.push(Block { received: &channel * &x + n, channel, estimates: x });
        }
        let mut layers = Layers::new(simd, link);
        layers.set_channel(simd, &g);
        layers.send_and_estimate(simd, &noise, &mut levels);
        for (lane, block) in blocks.iter_mut().enumerate() {
            for (estimate, levels) in block.estimates.iter_mut().zip(levels.chunks(axes)) {
                let part = |axis| levels.get(axis).map_or(0.0, |x: &Lanes<S>| f64::from(x[lane]));
                *estimate = Cx::new(part(0), part(1)) * unit;
            }
        }
        blocks
    }
}

/// Checks each estimate, or for maximum likelihood that no vector is nearer to what was received.
fn assert_as_naive(link: &Link, draw: fn(usize, usize, &mut ScalarRng) -> Matrix) {
    let points = link.modulation.points();
    // Rounding the received samples adds this much noise.
    let rounding = 1e-6 * link.snr.sqrt();
    for Block { channel, received, estimates } in Isa::selected().unwrap().run(Exchange(link, draw))
    {
        if link.receiver == Ml {
            let found = (&received - &channel * &estimates).norm();
            let least = least_distance(&channel, &points, received.as_slice()).sqrt();
            assert!((found - least).abs() < 1e-5 + rounding, "{found} {least} {link:?}");
            continue;
        }
        let filters = naive::linear_receiver(&channel, link.receiver);
        for (layer, (found, exact)) in estimates.iter().zip(&(&filters * received)).enumerate() {
            let error = if link.modulation.axes() == 1 { found - exact.re } else { found - exact };
            let tolerance = 1e-4 * (1.0 + exact.norm()) + rounding * filters.row(layer).norm();
            // Rounding gives a singular channel a weak mode, whose noise a weak layer feels most.
            let weakness = channel.norm_squared() / channel.column(layer).norm_squared();
            let tolerance = tolerance + 0.2 * rounding * weakness;
            assert!(error.norm() < tolerance, "{found} {exact} {link:?}");
        }
    }
}

/// The least `|y - G x|^2` over all vectors of points.
fn least_distance(channel: &Matrix, points: &[Cx], received: &[Cx]) -> f64 {
    fn least(columns: &[Cx], points: &[Cx], left: [Cx; 4], rows: usize) -> f64 {
        let Some((column, rest)) = columns.split_at_checked(rows) else {
            return left.iter().map(Cx::norm_sqr).sum();
        };
        let with = |point: &Cx| {
            let mut left = left;
            left.iter_mut().zip(column).for_each(|(left, gain)| *left -= gain * point);
            least(rest, points, left, rows)
        };
        points.iter().map(with).fold(f64::INFINITY, f64::min)
    }
    let left = std::array::from_fn(|row| received.get(row).copied().unwrap_or_default());
    least(channel.as_slice(), points, left, received.len())
}

#[test]
fn each_receiver_does_what_plain_matrices_do_on_the_same_samples() {
    for link in links(&[[1, 1], [1, 3], [2, 1], [2, 2], [3, 2], [3, 4], [4, 1], [4, 4]]) {
        for snr_db in [-100.0, 0.0, 15.0, 100.0] {
            assert_as_naive(&Link { snr: from_db(snr_db), ..link.clone() }, matrix::random);
        }
    }
}

fn of_rank_one(rows: usize, columns: usize, rng: &mut ScalarRng) -> Matrix {
    matrix::random(rows, 1, rng) * matrix::random(1, columns, rng)
}

#[test]
fn a_singular_channel_is_received_as_well_as_it_can_be() {
    for link in links(&[[2, 2], [3, 4]]).into_iter().filter(|link| link.receiver != Zf) {
        for snr_db in [-100.0, 20.0, 100.0] {
            assert_as_naive(&Link { snr: from_db(snr_db), ..link.clone() }, of_rank_one);
        }
    }
}

#[test]
fn a_dead_layer_spoils_no_other_and_nothing_overflows() {
    let isa = Isa::selected().unwrap();
    let without_first = |rows, columns, rng: &mut ScalarRng| {
        let mut channel = matrix::random(rows, columns, rng);
        channel.column_mut(0).fill(Cx::ZERO);
        channel
    };
    for link in links(&[[3, 3]]) {
        let link = Link { snr: 1e10, ..link };
        for block in isa.run(Exchange(&link, without_first)) {
            let mut estimates = block.estimates;
            if link.receiver != Ml {
                assert_eq!(std::mem::take(&mut estimates[0]), Cx::ZERO);
            }
            assert!((block.received - block.channel * estimates).norm() < 5.0, "{link:?}");
        }
        for snr in [1e-10, 1e10] {
            for draw in [of_rank_one, |rows, columns, _: &mut _| Matrix::zeros(rows, columns)] {
                let blocks = isa.run(Exchange(&Link { snr, ..link.clone() }, draw));
                assert!(blocks.iter().all(|block| block.estimates.norm().is_finite()), "{link:?}");
            }
        }
    }
}

fn simulate(isa: Isa, link: &Link, frames: u64) -> Tally {
    monte_carlo::simulate(isa, link, batch(1, frames))
}

/// The tolerance is under 4%, and 0.2 dB moves these rates by about that or more.
fn assert_ber(link: &Link, frames: u64, (expected, its_error): (f64, f64)) {
    let tally = simulate(Isa::selected().unwrap(), link, frames);
    let (found, error) = rate(&tally, 1.0 / link.frame_bits() as f64);
    let tolerance = 3.2 * error.hypot(its_error);
    assert!(tolerance < 0.04 * expected, "{tolerance} is too loose for {link:?}");
    assert!((found - expected).abs() < tolerance, "{found} against {expected} on {link:?}");
}

#[test]
fn zero_forcing_meets_its_closed_form() {
    assert_ber(&link([2, 2], Qpsk, Zf), 500_000, (0.077_422_9, 0.0));
    assert_ber(&link([2, 4], Qpsk, Zf), 1_000_000, (0.004_118_68, 0.0));
}

/// The references were counted in NumPy, at 10 dB.
#[test]
fn error_rates_are_those_of_a_separate_simulation() {
    for (size, receiver, reference) in [
        ([2, 2], Zf, (0.077_340_6, 2.52e-4)),
        ([2, 2], Mmse, (0.054_204_4, 1.98e-4)),
        ([2, 2], Ml, (0.029_674_4, 1.73e-4)),
        ([4, 4], Mmse, (0.055_769_1, 1.46e-4)),
        ([3, 4], Ml, (0.005_552_5, 6.28e-5)),
    ] {
        assert_ber(&link(size, Qpsk, receiver), 500_000, reference);
    }
}

#[test]
fn labels_are_counted_as_in_the_naive_model() {
    for link in [link([3, 2], Pam4, Mmse), link([2, 2], Psk8, Ml), link([3, 3], Qam16, Zf)] {
        let slow = naive::simulate(&link, 30_000, &mut Key::new(2).scalar_rng());
        assert_ber(
            &link,
            100_000,
            rate(&slow, 1.0 / (link.antennas * link.modulation.bits()) as f64),
        );
    }
}

#[test]
fn every_instruction_set_counts_the_same_errors() {
    for link in links(&[[1, 2], [2, 2], [3, 2], [4, 4]]) {
        let link = Link { frame_symbols: 7, snr: 1.0, ..link };
        let tally = on_every_isa(&link, |isa| simulate(isa, &link, 29));
        assert!(tally[Quantity::BitErrors].sum > 0.0, "{link:?}");
    }
}
