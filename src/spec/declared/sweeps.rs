//! The values that a form offers for a sweep, for the user to change.

use serde_json::{Value, json};

use crate::spec::schemes;

/// By a field's own name.
const USUAL: &[(&str, &str)] = &[
    ("antennas", "2, 4, 8"),
    ("users", "1, 2, 4"),
    ("regularisation", "0, 0.01, 0.1, 1"),
    ("frame_symbols", "8, 32, 128, 512"),
    ("rho", "0, 0.01, 0.02, 0.04, 0.1"),
    ("uplink_snr_db", "0:4:24"),
    ("resource_elements", "32, 64, 128, 256"),
    ("element_snr_db", "-5:5:15"),
    ("branches", "1, 2, 4"),
    ("coded_bits", "128, 256, 512, 1024"),
    ("loss", "0, 0.01, 0.1, 0.3"),
    ("delay_ms", "0, 2, 5, 10, 20"),
    ("period_ms", "5, 10, 20"),
    ("reports", "2, 4, 8, 16"),
    ("csi_snr_db", "-10:5:20"),
    ("speed_kmh", "3, 10, 30, 60"),
    ("indoor_speed_kmh", "0, 1, 3, 10"),
    ("interval_ms", "1, 5, 10"),
    ("instants", "2, 4, 8"),
    ("release", "16, 19"),
    ("min", "0, 0.01, 0.02, 0.04"),
    ("max", "0.04, 0.06, 0.1, 0.2"),
    ("receive_antennas", "1, 2, 4"),
    ("correlation", "0, 0.3, 0.5, 0.7, 0.9"),
    ("rice_k_db", "-10:5:20"),
    ("rice_k", "0, 1, 3, 10"),
    ("los_angle_deg", "0:15:60"),
    ("time_correlation", "0.5, 0.7, 0.9, 0.95, 1"),
    ("polarisations", "1, 2"),
    ("frequencies", "1, 4, 13"),
    ("bandwidth_mhz", "5, 10, 20, 40"),
    ("samples", "1000, 3000, 10000, 30000"),
    ("seed", "0:1:4"),
    ("azimuth_range_deg", "0:30:120"),
    ("delay_spread_ns", "30, 100, 300, 1000"),
    ("carrier_ghz", "4, 10, 28"),
    ("radius_m", "60, 115, 290"),
    ("indoor", "0, 0.4, 0.8"),
    ("port_elements", "1, 2, 4, 8"),
    ("downtilt_deg", "0:6:24"),
    ("rank", "1, 2"),
    ("subbands", "1, 4, 13"),
    ("feedback_bits", "1:1:6"),
    ("survivors", "1, 2, 4, 8"),
    ("design_rho", "0, 0.01, 0.04, 0.1"),
    ("design_snr_db", "0:5:20"),
    ("dimension", "2, 3, 4"),
    ("min_eigenvalue", "0, 0.05, 0.1, 0.2"),
    ("m", "100, 1000, 10000"),
    ("starts", "1, 2, 4, 8"),
    ("combination", "1, 2"),
    ("training_samples", "10000, 30000, 100000"),
];

/// What long reports take instead. The bits are those of eType II's first seven combinations on 32 ports and 13 subbands.
const FOR_LONG_REPORTS: &[(&str, &str)] =
    &[("feedback_bits", "62, 91, 111, 168, 225, 243, 279"), ("antennas", "8, 16, 32")];

/// The values for the field `name`. The first item whose `schemes` a curve has, if it names any, applies.
pub fn offered(name: &str) -> Vec<Value> {
    let values_in = |table: &'static [(&str, &str)]| {
        table.iter().find(|(known, _)| *known == name).map(|found| found.1)
    };
    let budgeted = schemes::all().into_iter().filter(|scheme| scheme.about().is_always_long);
    let budgeted = Vec::from_iter(budgeted.map(|scheme| scheme.name()));
    let long =
        values_in(FOR_LONG_REPORTS).map(|values| json!({"values": values, "schemes": budgeted}));
    long.into_iter().chain(values_in(USUAL).map(|values| json!({"values": values}))).collect()
}

#[cfg(test)]
mod tests {
    use crate::spec::declaration::paths;
    use crate::spec::declared::CURVE;

    #[test]
    fn every_field_that_can_be_swept_has_values() {
        for (path, field) in paths(&CURVE).into_iter().filter(|(_, field)| field.kind.is_numeric())
        {
            assert!(!super::offered(field.name).is_empty(), "add {path} to USUAL");
        }
    }
}
