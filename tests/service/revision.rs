//! The numbers of this revision, which are the same on every machine.
//!
//! Stored designs, sets and checkpoints are reused by an id that includes `NUMERICS_REVISION`. If this
//! fails, numbers have changed: raise that, then run it with `UPDATE_NUMBERS=1`.

use crate::harness::*;

/// A job for each way in which numbers are made.
fn jobs() -> Vec<(&'static str, Value)> {
    let with = |mut base: Value, changes: Value| {
        base.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        base
    };
    let design = |changes| {
        with(
            json!({"kind": "design", "antennas": 4, "rho": 0.1, "snr_db": 8, "feedback_bits": 2, "starts": 2}),
            changes,
        )
    };
    let job = |kind: &str, curves| {
        json!({
            "kind": kind, "seed": 1, "snr_db": 8, "stop": {"max_frames": 4096},
            "defaults": {"antennas": 4}, "curves": curves
        })
    };
    let cdl = |model: &str| json!({"model": model, "samples": 600, "frequencies": 3, "receive_antennas": 4});
    let lte = json!({"scheme": "lte", "rank": 2});
    let coded = json!([{"rho": 0.1, "precoding": {"scheme": "lte"}}, {"modulation": "qpsk", "code": "quasi_orthogonal"}]);
    let uplinks = ["none", "block"]
        .map(|code| json!({"uplink_snr_db": 8, "code": code, "fading": "rayleigh"}));
    let fading =
        json!({"correlation": 0.5, "rice_k": 1, "time_correlation": 0.9, "receive_antennas": 2});
    let models = ["cdl-a", "cdl-b", "cdl-c", "cdl-d", "cdl-e", "uma", "umi"].map(cdl);
    vec![
        ("counting", job("ber", coded.clone())),
        ("importance", with(job("ber", coded), json!({"method": "importance"}))),
        (
            "layers",
            job(
                "ber",
                json!({"code": "multiplexing", "channel": cdl("cdl-a"), "precoding": lte, "each": {"receiver": ["ml", "mmse", "zf"]}}),
            ),
        ),
        (
            "rates",
            job(
                "rate",
                json!({"rho": 0.1, "channel": fading, "precoding": lte, "each": {"receiver": ["ml", "mmse", "zf"]}}),
            ),
        ),
        ("uplinks", job("rate", json!({"precoding": {"scheme": "nr"}, "each": {"rho": uplinks}}))),
        (
            "models",
            job(
                "rate",
                json!({"precoding": {"scheme": "ideal_beamforming", "rank": 2}, "each": {"channel": models}}),
            ),
        ),
        (
            "packings",
            job(
                "rate",
                json!({
                    "rho": 0.1,
                    "precoding": {"scheme": "unitary", "feedback_bits": 3, "mapping": "annealed"},
                    "each": {"precoding.rank": [1, 2]}
                }),
            ),
        ),
        (
            "long reports",
            job(
                "rate",
                json!({"rho": 0.01, "channel": cdl("cdl-c"), "precoding": {"rank": 2, "subbands": 2},
                    "each": {"precoding.scheme": ["nr", "etype2"]}}),
            ),
        ),
        (
            "counting behind a long report",
            job(
                "ber",
                json!({"rho": 0.01, "channel": cdl("cdl-c"), "precoding": {"scheme": "etype2"}}),
            ),
        ),
        (
            "staged",
            job(
                "rate",
                json!({"channel": cdl("umi"), "precoding": {"scheme": "staged", "rank": 2, "feedback_bits": 22},
                    "each": {"rho": [0.02, {"uplink_snr_db": 20, "code": "best", "fading": "rayleigh"}]}}),
            ),
        ),
        (
            "predictive staged",
            job(
                "rate",
                json!({"channel": cdl("umi"), "reports": 3, "rho": {"loss": 0.2},
"precoding": {"scheme": "staged", "predictive": true, "rank": 2, "feedback_bits": 22}}),
            ),
        ),
        (
            "resource elements",
            job(
                "rate",
                json!({"channel": cdl("umi"), "reports": 2, "rho": {"resource_elements": 12, "element_snr_db": 6, "fading": "rayleigh", "branches": 2},
"each": {"precoding.scheme": ["etype2", "joint"]}}),
            ),
        ),
        (
            "moving users",
            job(
                "rate",
                json!({"channel": cdl("umi"), "delay_ms": 2, "reports": 3, "csi_snr_db": 10, "rho": {"loss": 0.2},
                "each": {"precoding.scheme": ["nr", "etype2"], "users": [1, 2]}}),
            ),
        ),
        (
            "counting on moving users",
            job(
                "ber",
                json!({"channel": cdl("cdl-c"), "delay_ms": 20, "rho": {"loss": 0.2}, "precoding": {"scheme": "nr"}}),
            ),
        ),
        ("training for pep", design(json!({}))),
        ("training for pep with delay", design(json!({"channel": fading}))),
        ("training for pep on a set", design(json!({"channel": cdl("cdl-c")}))),
        (
            "training as in the paper",
            design(json!({"algorithm": "paper", "training_samples": 500})),
        ),
        (
            "training for ber",
            design(
                json!({"criterion": "ber", "receiver": "mmse", "rank": 2, "channel": {"receive_antennas": 2}}),
            ),
        ),
        (
            "training for rate",
            design(
                json!({"criterion": "rate", "training_samples": 1000, "constraint": "constant_modulus"}),
            ),
        ),
        (
            "training for sgcs",
            design(json!({"criterion": "sgcs", "rank": 2, "channel": cdl("cdl-c")})),
        ),
        (
            "training from a start",
            job(
                "rate",
                json!({"rho": 0.1, "precoding": {"scheme": "covq", "start_from": "lte", "starts": 1, "mapping": "annealed"}}),
            ),
        ),
    ]
}

fn numbers(result: &Value) -> Value {
    let all = |name: &str| result[name].as_array().cloned().unwrap_or_default();
    let of_curves = all("curves")
        .into_iter()
        .flat_map(|curve| ["ber", "rate", "sgcs"].map(|name| curve["points"][0][name].clone()));
    let of_designs = all("codebooks").into_iter().map(|codebook| codebook["objective"].clone());
    of_curves.chain(of_designs).filter(Value::is_number).collect()
}

#[test]
fn the_numbers_of_this_revision_are_fixed_on_every_machine() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/numbers.json");
    let found: Value =
        jobs().into_iter().map(|(name, job)| (name, numbers(&run_alone(&job)))).collect();
    if std::env::var_os("UPDATE_NUMBERS").is_some() {
        std::fs::write(path, format!("{found:#}\n")).unwrap();
    }
    assert_eq!(found, std::fs::read_to_string(path).unwrap().parse::<Value>().unwrap());
}
