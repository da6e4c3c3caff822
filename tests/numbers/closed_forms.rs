//! Links with a textbook error rate.

use serde_json::{Value, json};

use crate::*;

const SNR_DB: [f64; 6] = [0.0, 6.0, 10.0, 14.0, 20.0, 30.0];

#[rustfmt::skip]
fn cases() -> Vec<(Value, [f64; 6])> {
    let ideal = json!({"scheme": "ideal_beamforming"});
    let selection = |bits: u32| json!({"scheme": "antenna_selection", "feedback_bits": bits});
    vec![
        (json!({"antennas": 1}),
            [1.4645e-1, 5.2999e-2, 2.3269e-2, 9.6650e-3, 2.4814e-3, 2.4981e-4]),
        (json!({"antennas": 2}),
            [1.1510e-1, 2.3872e-2, 5.5282e-3, 1.0460e-3, 7.2564e-5, 7.4751e-7]),
        (json!({"antennas": 4}),
            [9.7508e-2, 1.1217e-2, 1.0387e-3, 5.1612e-5, 3.0390e-7, 3.4501e-11]),
        (json!({"antennas": 6}),
            [9.1358e-2, 7.7052e-3, 3.8141e-4, 6.3446e-6, 3.8033e-9, 5.0900e-15]),
        (json!({"antennas": 8}),
            [8.8232e-2, 6.1391e-3, 1.9256e-4, 1.2848e-6, 9.2087e-11, 1.5511e-18]),
        (json!({"antennas": 2, "modulation": "qpsk"}),
            [1.8695e-1, 5.8373e-2, 1.7055e-2, 3.7139e-3, 2.8100e-4, 2.9801e-6]),
        (json!({"antennas": 4, "modulation": "qpsk"}),
            [1.4077e-1, 2.5081e-2, 3.2402e-3, 2.0556e-4, 1.4364e-6, 1.7341e-10]),
        (json!({"antennas": 8, "modulation": "qpsk"}),
            [8.8232e-2, 6.1391e-3, 1.9256e-4, 1.2848e-6, 9.2087e-11, 1.5511e-18]),
        (json!({"antennas": 2, "modulation": "16qam"}),
            [3.0578e-1, 1.7095e-1, 8.9370e-2, 3.3774e-2, 4.1879e-3, 5.4854e-5]),
        (json!({"antennas": 4, "precoding": ideal}),
            [1.1102e-2, 2.4255e-4, 9.6983e-6, 2.9838e-7, 1.3191e-9, 1.3623e-13]),
        (json!({"antennas": 4, "precoding": selection(2)}),
            [4.1444e-2, 2.3605e-3, 1.4870e-4, 5.8716e-6, 3.0027e-8, 3.2519e-12]),
        (json!({"antennas": 4, "rho": 0.04, "precoding": selection(2)}),
            [5.2420e-2, 7.6539e-3, 2.5655e-3, 1.0156e-3, 2.5942e-4, 2.6114e-5]),
        (json!({"antennas": 4, "precoding": selection(1)}),
            [8.1568e-2, 1.3923e-2, 2.9729e-3, 5.3965e-4, 3.6581e-5, 3.7406e-7]),
        (json!({"antennas": 2, "channel": {"receive_antennas": 2}}),
            [4.0258e-2, 2.0012e-3, 1.1336e-4, 4.1696e-6, 2.0370e-8, 2.1718e-12]),
        (json!({"antennas": 4, "channel": {"correlation": 0.7}}),
            [1.1159e-1, 1.9004e-2, 2.7826e-3, 2.1650e-4, 1.8988e-6, 2.5480e-10]),
        (json!({"antennas": 2, "channel": {"rice_k": 3}}),
            [9.6058e-2, 1.0905e-2, 1.1694e-3, 1.0368e-4, 3.8053e-6, 3.0542e-8]),
        (json!({"antennas": 4, "channel": {"time_correlation": 0.9}, "precoding": selection(2)}),
            [6.0935e-2, 9.5767e-3, 2.5770e-3, 7.9429e-4, 1.6967e-4, 1.6062e-5]),
    ]
}

/// With `rel_error` 0.01 the tolerance is 1.9%, and 0.2 dB moves the shallowest of these by 2.2%.
#[test]
fn importance_sampling_and_the_reported_closed_forms_match_everywhere() {
    for (link, exact) in cases() {
        let [curve] = precise(json!(SNR_DB), [link]);
        for ((point, reported), exact) in
            curve.points.iter().zip(curve.closed_form.unwrap()).zip(exact)
        {
            assert_near(point, exact, 0.0);
            assert!((reported.unwrap() / exact - 1.0).abs() < 1e-4, "{reported:?} {exact}");
        }
    }
}

fn check_monte_carlo(reach: std::ops::Range<f64>, rel_error: f64) {
    for (link, exact) in cases() {
        let (snr_db, exact): (Vec<f64>, Vec<f64>) =
            SNR_DB.into_iter().zip(exact).filter(|(_, ber)| reach.contains(ber)).unzip();
        if snr_db.is_empty() {
            continue;
        }
        // Short frames give more independent channels for the same bits.
        let link = with(link, json!({"frame_symbols": 24}));
        let stop = json!({"rel_error": rel_error, "max_frames": 1e9});
        for (point, exact) in curves(json!({"snr_db": snr_db, "stop": stop, "curves": link}))[0]
            .points
            .iter()
            .zip(exact)
        {
            assert_near(point, exact, 0.0);
        }
    }
}

#[test]
fn monte_carlo_matches_down_to_a_thousandth() {
    check_monte_carlo(1e-3..1.0, 0.01);
}

#[test]
#[ignore = "slow"]
fn monte_carlo_matches_down_to_a_millionth() {
    check_monte_carlo(1e-6..1e-3, 0.05);
}

#[test]
fn the_other_constellations_match_their_closed_forms() {
    let links = [(3, "4pam"), (1, "8psk"), (5, "8psk"), (2, "64qam"), (3, "16qam"), (7, "bpsk")];
    let links =
        links.map(|(antennas, modulation)| json!({"antennas": antennas, "modulation": modulation}));
    for curve in curves(json!({"ebn0_db": [0, 7], "stop": {"rel_error": 0.01}, "curves": links})) {
        for (point, exact) in curve.points.iter().zip(curve.closed_form.unwrap()) {
            assert_near(point, exact.unwrap(), 0.0);
        }
    }
}

#[test]
fn ebn0_is_the_snr_over_the_bits_a_slot() {
    let links = [2, 4, 8].map(|antennas| json!({"antennas": antennas, "modulation": "16qam"}));
    let measured =
        curves(json!({"ebn0_db": 5, "stop": {"max_frames": 3, "rel_error": 0}, "curves": links}));
    for (curve, (bits_a_slot, frame_symbols)) in
        measured.iter().zip([(4.0, 130), (3.0, 132), (2.0, 136)])
    {
        let point = &curve.points[0];
        assert!(
            (point.snr_db - 5.0 - 10.0 * f64::log10(bits_a_slot)).abs() < 1e-12
                && point.ebn0_db == Some(5.0)
        );
        assert_eq!((point.frames, point.bits), (Some(3), Some(3 * 4 * frame_symbols)));
    }
}

#[test]
fn without_signal_half_the_bits_are_wrong() {
    let links = json!([
        {"antennas": 4, "modulation": "64qam"},
        {"antennas": 4, "modulation": "8psk", "rho": 0.1, "precoding": {"scheme": "lte", "design_rho": 0.1}},
        {"antennas": 4, "modulation": "16qam", "code": "quasi_orthogonal"},
    ]);
    for method in ["monte_carlo", "importance"] {
        for curve in curves(
            json!({"snr_db": -80, "method": method, "stop": {"rel_error": 0.01}, "curves": links}),
        ) {
            assert_near(&curve.points[0], 0.5, 0.0);
        }
    }
}

#[test]
fn diversity_and_gain_are_read_off_the_curves() {
    let ideal = json!({"antennas": 2, "precoding": {"scheme": "ideal_beamforming"}});
    let [open, beam] =
        precise(json!({"from": 10, "to": 40, "step": 2}), [json!({"antennas": 2}), ideal]);
    assert!((open.diversity.unwrap() - 2.0).abs() < 2.0 * open.diversity_error.unwrap());
    // Two antennas' beam gains exactly a factor of two.
    let crossing = &beam.at_target[0];
    assert!(
        (crossing.gain_db.unwrap() - 3.0103).abs() < 3.0 * crossing.error_db.unwrap(),
        "{crossing:?}"
    );
    assert_eq!(open.at_target[0].gain_db, Some(0.0));
}
