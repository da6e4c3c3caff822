//! Scores, and the choice of an index by them, against the naive model.

use rand::seq::SliceRandom;

use super::*;
use crate::schemes::IndexChooser;
use crate::testing::in_every_lane;

fn multiplexing((antennas, layers): (usize, usize), snr_db: f64, receiver: Receiver) -> Design {
    Design { antennas, layers, snr_db, modulation: Qpsk, code: Multiplexing, receiver }
}

#[test]
fn the_index_rule_picks_the_least_expected_cost() {
    let simd = scalar();
    for link in varied_links() {
        let Some(mut quantizer) = link.scheme.quantizer().cloned() else { continue };
        let is_on_directions =
            quantizer.rule.channel.is_none() && quantizer.rule.criterion.is_none();
        for eta in [1e-2, 2.0, 1e4].into_iter().filter(|eta| is_on_directions || *eta < 10.0) {
            quantizer.rule.eta = Some(eta);
            let mut rule = IndexChooser::new(simd, &quantizer, &link.channel, link.antennas);
            let (mut fading, mut streams) = (
                Fading::new(simd, &link.channel, link.antennas, None),
                Streams::new(simd, Key::new(1)),
            );
            for _ in 0..20 {
                fading.draw(simd, &mut streams);
                let (labels, _) = rule.choose(simd, fading.fed_back());
                for lane in 0..LANES {
                    let costs = naive::expected_costs(
                        &quantizer,
                        &in_lane(fading.fed_back(), link.antennas, lane),
                    );
                    let chosen = costs[labels[lane] as usize];
                    assert!(costs.iter().all(|cost| chosen <= cost * 1.0001), "{costs:?} {chosen}");
                }
            }
        }
    }
}

/// Every score, on several frequencies, with shared columns and without.
#[test]
fn scores_and_their_gradients_are_the_naive_ones() {
    let (simd, mut rng) = (scalar(), Key::new(3).scalar_rng());
    let signals = [
        (Orthogonal, Psk8, Receiver::Ml),
        (Multiplexing, Qam16, Receiver::Mmse),
        (Multiplexing, Qpsk, Receiver::Zf),
        (Multiplexing, Bpsk, Receiver::Ml),
    ];
    for (criterion, (code, modulation, receiver)) in
        [Criterion::Pep, Criterion::Ber, Criterion::Rate, Criterion::Sgcs]
            .into_iter()
            .flat_map(|c| signals.map(|s| (c, s)))
    {
        for (layers, receivers, snr_db) in
            [(1, 1, 0.0), (2, 2, 3.0), (3, 4, -40.0), (4, 4, 0.0), (4, 2, 2.0)]
        {
            if receiver == Receiver::Zf && layers > receivers {
                continue;
            }
            let design = Design { antennas: 8, layers, snr_db, modulation, code, receiver };
            let rule = criterion.rule(&design);
            let score = Score::new(&rule, 8);
            let (mut table, h) = (
                standard::nr([2, 2], layers).0[..12].to_vec(),
                matrix::random(8, 3 * receivers, &mut rng),
            );
            table.push(matrix::with_power(&matrix::random(8, layers, &mut rng), 8.0));
            let shape = SetShape::new(2, 3, receivers, 8);
            let channel = Channel::Set(Subset::whole(String::new(), shape));
            let gains = in_every_lane(&h);
            let mut viewer = Viewer::new(simd, &score, &channel, (8, layers));
            let (mut scorer, mut slopes) = (
                Scorer::new(simd, &score, &table, viewer.rows),
                Slopes::new(simd, &score, &table, viewer.rows),
            );
            let seen = viewer.show(simd, &gains);
            scorer.score(simd, seen);
            let cost = |precoder: &Matrix| naive::cost(&rule, precoder, &h, receivers);
            for (found, precoder) in scorer.points[0].costs.iter().zip(&table) {
                assert!(
                    (f64::from(found[0]) / cost(precoder) - 1.0).abs() < 3e-4,
                    "{rule:?} {layers} {found:?} {}",
                    cost(precoder)
                );
            }
            // Training for SGCS moves only among orthogonal columns of equal power.
            let at = if criterion == Criterion::Sgcs { 11 } else { 12 };
            let gradient = in_lane(
                slopes.gradient(simd, Words::splat(simd, at as u32), splat(simd, 1.0), seen),
                8,
                0,
            );
            let mut step = (matrix::with_power(&gradient, 1.0)
                + matrix::random(8, layers, &mut rng).scale(0.1))
            .scale(1e-4);
            if criterion == Criterion::Sgcs {
                step -= &table[at]
                    * table[at].ad_mul(&step).hermitian_part().scale(layers as f64 / 8.0);
            }
            let change = cost(&(&table[at] + &step)) - cost(&(&table[at] - &step));
            assert!(
                (4.0 * gradient.dotc(&step).re / change - 1.0).abs() < 2e-3,
                "{rule:?} {layers}"
            );
        }
    }
}

/// Each receiver and SNR together, on odd and even numbers of frequencies and rows, and short and long vectors.
#[test]
fn a_rate_curve_is_the_naive_one_at_each_point() {
    let (simd, mut rng) = (scalar(), Key::new(5).scalar_rng());
    let shapes = [
        (1, 1, 1),
        (1, 3, 1),
        (1, 2, 3),
        (2, 1, 1),
        (2, 2, 1),
        (2, 2, 2),
        (2, 3, 1),
        (3, 4, 1),
        (3, 3, 2),
    ];
    for (layers, rows, frequencies) in shapes {
        let unrelated = (0..5).map(|_| matrix::random(17, layers, &mut rng)).collect();
        for table in [standard::nr([2, 2], layers).0, unrelated] {
            let (antennas, mut points) = (table[0].nrows(), Vec::new());
            for receiver in [Receiver::Ml, Receiver::Mmse, Receiver::Zf]
                .into_iter()
                .take(2 + usize::from(rows >= layers))
            {
                for (snr_db, needs_all) in
                    [(-40.0, true), (-40.0, false), (5.0, true), (30.0, false)]
                {
                    let design = multiplexing((antennas, layers), snr_db, receiver);
                    points.push((Criterion::Rate.rule(&design), needs_all));
                }
            }
            let scores =
                points.iter().map(|(rule, needs_all)| (Score::new(rule, antennas), *needs_all));
            let mut curve = Scorer::at_several_snrs(simd, scores.collect(), &table, rows);
            let mut gains = ComplexLanes::zeros(simd, antennas * rows * frequencies);
            let mut streams = Streams::new(simd, Key::new(6));
            // The first channel must leave nothing behind.
            for _ in 0..2 {
                streams.fill_gaussian(simd, &mut gains);
                curve.score_all(simd, &gains);
            }
            let h = in_lane(&gains, antennas, 0);
            for ((rule, needs_all), found) in points.iter().zip(&curve.points) {
                let exact = Vec::from_iter(
                    table.iter().map(|precoder| naive::cost(rule, precoder, &h, rows)),
                );
                let least = exact.iter().copied().fold(0.0, f64::min);
                let pairs = match found.best.filter(|_| !needs_all) {
                    Some((label, cost)) => {
                        vec![(exact[label[0] as usize], least), (cost[0].into(), least)]
                    }
                    None => found.costs.iter().map(|cost| cost[0].into()).zip(exact).collect(),
                };
                for (found, exact) in pairs {
                    assert!((found / exact - 1.0).abs() < 3e-4, "{rule:?} {found} {exact}");
                }
            }
        }
    }
}

/// The shortcut to the best precoder, on codebooks with shared halves and without, in any order.
#[test]
fn the_best_precoder_is_the_naive_one() {
    let (simd, mut rng) = (scalar(), Key::new(4).scalar_rng());
    let mut shortcuts = 0;
    for (layers, receivers) in [(1, 1), (1, 3), (2, 2), (2, 3)] {
        let mut shuffled = standard::nr([2, 2], layers).0;
        shuffled.shuffle(&mut rng);
        let unrelated = (0..9).map(|_| matrix::random(8, layers, &mut rng)).collect();
        for table in [shuffled, unrelated] {
            for (criterion, receiver, snr_db) in [
                (Criterion::Rate, Receiver::Ml, -40.0),
                (Criterion::Rate, Receiver::Ml, 60.0),
                (Criterion::Rate, Receiver::Mmse, 5.0),
                (Criterion::Rate, Receiver::Zf, 5.0),
                (Criterion::Ber, Receiver::Mmse, -5.0),
                (Criterion::Pep, Receiver::Ml, -5.0),
            ] {
                let rule = criterion.rule(&multiplexing((8, layers), snr_db, receiver));
                let mut scorer = Scorer::new(simd, &Score::new(&rule, 8), &table, receivers);
                let mut gains = ComplexLanes::zeros(simd, 8 * receivers);
                Streams::new(simd, Key::new(shortcuts)).fill_gaussian(simd, &mut gains);
                let Some((labels, least)) = scorer.best(simd, &gains) else { continue };
                shortcuts += 1;
                for lane in 0..LANES {
                    let h = in_lane(&gains, 8, lane);
                    let cost = |precoder| naive::cost(&rule, precoder, &h, receivers);
                    let exact = table.iter().map(cost).fold(f64::INFINITY, f64::min);
                    for found in [cost(&table[labels[lane] as usize]), least[lane].into()] {
                        assert!((found / exact - 1.0).abs() < 3e-4, "{rule:?} {found} {exact}");
                    }
                }
            }
        }
    }
    // Only the BER of two layers has none.
    assert_eq!(shortcuts, 44);
}

/// More layers than any receiver has antennas, as in open loop on a large array.
#[test]
fn the_rate_of_many_layers_is_the_naive_one() {
    let (simd, mut rng) = (scalar(), Key::new(5).scalar_rng());
    for (antennas, receivers, snr_db) in [(9, 8, 40.0), (12, 1, -60.0), (64, 4, 10.0)] {
        let (table, h) =
            ([matrix::identity(antennas)], matrix::random(antennas, 2 * receivers, &mut rng));
        let gains = in_every_lane(&h);
        for receiver in [Receiver::Ml, Receiver::Mmse] {
            let rule = Criterion::Rate.rule(&multiplexing(table[0].shape(), snr_db, receiver));
            let mut scorer = Scorer::new(simd, &Score::new(&rule, antennas), &table, receivers);
            scorer.score(simd, &gains);
            let ratio = f64::from(scorer.points[0].costs[0][0])
                / naive::cost(&rule, &table[0], &h, receivers);
            assert!((ratio - 1.0).abs() < 1e-4, "{rule:?}: {ratio}");
        }
    }
}

/// Against every precoder's rate: in a cell, and on independent gains, which a sketch cannot hold.
#[test]
fn a_shortlist_keeps_the_best_rate() {
    let simd = scalar();
    let model = serde_json::json!({"model": "umi", "panel": [4, 2], "receive_antennas": 4, "port_elements": 4,
        "downtilt_deg": 12, "frequencies": 9, "bandwidth_mhz": 10, "carrier_ghz": 4, "radius_m": 115,
        "indoor": 0.8, "samples": 64, "seed": 3});
    let model: crate::channel::models::Model = serde_json::from_value(model).unwrap();
    let channel = Channel::Set(crate::channel::Subset::whole("h".into(), model.shape()));
    let set = Arc::new(crate::channel::ChannelSet::remade("h".into(), model, 1.0, None));
    for (layers, is_independent) in (1..=4).flat_map(|layers| [(layers, false), (layers, true)]) {
        let table = standard::nr([4, 2], layers).0;
        let score =
            Score::new(&Criterion::Rate.rule(&multiplexing((16, layers), 10.0, Receiver::Ml)), 16);
        let mut whole = Scorer::new(simd, &score, &table, 4);
        let mut short = Scorer::new(simd, &score, &table, 4);
        short.use_shortlist(simd, &table, &channel);
        let (mut fading, mut streams) =
            (Fading::new(simd, &channel, 16, Some(&set)), Streams::new(simd, Key::new(1)));
        let (mut found, mut best) = (0.0, 0.0);
        for _ in 0..2 {
            fading.draw(simd, &mut streams);
            let mut gains = fading.fed_back().to_vec();
            if is_independent {
                streams.fill_gaussian(simd, &mut gains);
            }
            let ((labels, cost), costs) =
                (short.best(simd, &gains).unwrap(), whole.score(simd, &gains));
            for lane in 0..LANES {
                assert!((costs[labels[lane] as usize][lane] / cost[lane] - 1.0).abs() < 1e-4);
                found -= cost[lane];
                best -= costs.iter().map(|cost| cost[lane]).fold(0.0, f32::min);
            }
        }
        assert!(found > 0.999 * best, "rank {layers}, {is_independent}: {found} of {best}");
    }
}
