//! UMa and UMi against Sionna 2.2, and arrays past 32 antennas.

use super::*;

/// Each value has its standard error. `tests/reference` makes such values again.
#[test]
fn urban_channels_give_the_rates_and_sgcs_of_sionnas() {
    let small = json!({"panel": [4, 1], "receive_antennas": 2, "frequencies": 8, "bandwidth_mhz": 20,
        "carrier_ghz": 2, "radius_m": 290, "port_elements": 1});
    let high = json!({"model": "umi", "panel": [4, 4], "receive_antennas": 2, "frequencies": 8, "bandwidth_mhz": 100, "carrier_ghz": 28});
    for (changes, subbands, expected) in [
        (json!({}), 13, [(11.357, 0.0178), (8.7772, 0.0068), (9.5272, 0.0031), (0.7316, 0.0026)]),
        (
            json!({"indoor": 0}),
            13,
            [(11.048, 0.0239), (8.8935, 0.0083), (9.4629, 0.0031), (0.7731, 0.0034)],
        ),
        (small, 8, [(6.3474, 0.0032), (6.0463, 0.004), (6.8445, 0.0014), (0.6503, 0.0016)]),
        (
            json!({"model": "umi"}),
            13,
            [(11.474, 0.0183), (8.7023, 0.0074), (9.5037, 0.0032), (0.7028, 0.0028)],
        ),
        (
            with(high, json!({"indoor": 0, "port_elements": 1})),
            8,
            [(6.5479, 0.0042), (7.9028, 0.0064), (8.6988, 0.0024), (0.6302, 0.0027)],
        ),
    ] {
        let channel = with(json!({"model": "uma", "samples": 4000}), changes);
        let ideal = json!({"scheme": "ideal_beamforming"});
        let schemes = json!([{}, {"scheme": "nr"}, with(ideal.clone(), json!({"subbands": subbands})), ideal]);
        let points =
            rates(4000, json!({"curves": {"channel": channel, "each": {"precoding": schemes}}}));
        for ((point, name), (value, error)) in
            points.iter().zip(["rate", "rate", "rate", "sgcs"]).zip(expected)
        {
            assert_measures(point, name, value, error);
        }
    }
}

/// The floors are those of a NumPy encoder of four passes on 5,000 of Sionna's channels.
#[test]
fn etype2_on_uma_is_at_least_as_good_as_a_plain_encoder() {
    let floors: [(usize, &[f64]); 4] = [
        (1, &[0.7017]),
        (6, &[0.8694]),
        (4, &[0.8221, 0.7186]),
        (3, &[0.6736, 0.5425, 0.4543, 0.362]),
    ];
    let curves = floors.map(|(combination, layers)| json!({"precoding": {"combination": combination, "rank": layers.len()}}));
    let defaults = json!({"channel": {"model": "uma"}, "precoding": {"scheme": "etype2"}});
    for (point, (_, floors)) in
        rates(8000, json!({"defaults": defaults, "curves": curves})).iter().zip(floors)
    {
        let found = [point.sgcs_1_high, point.sgcs_2_high, point.sgcs_3_high, point.sgcs_4_high];
        assert!(found.iter().zip(floors).all(|(found, floor)| *found > Some(*floor)), "{point:?}");
    }
}

#[test]
fn a_large_array_has_its_closed_forms() {
    let curves = json!([{"channel": {"receive_antennas": 2}}, {"precoding": {"scheme": "ideal_beamforming"}}]);
    let spec = json!({"kind": "rate", "snr_db": 10, "stop": {"max_frames": 4096}, "defaults": {"antennas": 256}, "curves": curves});
    for curve in super::curves(spec) {
        assert_measures(&curve.points[0], "rate", curve.closed_form.unwrap()[0].unwrap(), 0.0);
    }
}

/// A set's first 10,082 samples of this size are held, and one more makes it too large for that.
#[test]
fn a_cdl_set_that_is_too_large_to_hold_has_the_same_power() {
    let channel =
        json!({"model": "cdl-d", "panel": [8, 2], "receive_antennas": 4, "frequencies": 13});
    let curve = json!({"channel": channel, "each": {"channel.samples": [10_082, 10_083]}});
    for point in rates(20_000, json!({"snr_db": -70, "curves": curve})) {
        // At a low SNR, open loop's rate is the power that the four antennas collect.
        assert!((point.rate.unwrap() * 2_f64.ln() / 4e-7 - 1.0).abs() < 1e-4, "{point:?}");
    }
}
