//! The examples in the API's description. The result and the codebook are computed, so that they
//! cannot go stale.

use serde_json::{Value, json};

use crate::channel::SetShape;
use crate::files::read::{UploadOptions, read_codebook};
use crate::simd::Cx32;
use crate::spec::limits::Limits;
use crate::study::library::CodebookRecord;
use crate::study::set_record::SetRecord;
use crate::study::{Spec, run};

pub const JOB_ID: &str = "j3f9c2a71b04d58e";
pub const SET_ID: &str = "h6b0e4d21c97a35f8e12";

pub const PRECODERS_ID: &str = "p41d7c09be25a6f38c70";

pub fn given_precoders() -> Value {
    json!({
        "id": PRECODERS_ID, "name": "autoencoder", "channel_set": SET_ID, "part": "test", "split": "random", "feedback_bits": 64,
        "samples": 2000, "subbands": 13, "antennas": 32, "rank": 1, "notes": [], "warnings": [],
    })
}

pub fn ber_spec() -> Value {
    json!({
        "kind": "ber", "name": "example", "seed": 1, "snr_db": [0, 4], "stop": {"max_frames": 160},
        "curves": [{"antennas": 4, "rho": 0.04, "precoding": {"scheme": "lte"}}],
    })
}

pub fn design_spec() -> Value {
    json!({"kind": "design", "antennas": 4, "feedback_bits": 4, "rho": 0.04, "snr_db": 10})
}

fn checked_spec() -> Spec {
    Spec::read(&ber_spec(), &Limits::DEFAULT).expect("the example is valid")
}

pub fn job() -> Value {
    json!({
        "id": JOB_ID, "kind": "ber", "name": "example", "status": "succeeded", "progress": 1.0,
        "seconds_left": null, "waiting": null, "error": null, "cpu_seconds": 0.002,
        "created_at": "2026-01-05T09:30:00.000Z", "started_at": "2026-01-05T09:30:00.004Z",
        "finished_at": "2026-01-05T09:30:00.011Z", "spec": checked_spec(), "warnings": [],
        "posted_spec": ber_spec(), "is_relabelled": false, "figure_options": {},
    })
}

pub fn result() -> Value {
    json!(run(&checked_spec(), 1).ok())
}

pub fn upload() -> Value {
    json!({"name": "two beams", "vectors": [[[1, 0], [1, 0]], [[1, 0], [-1, 0]]]})
}

pub fn codebook() -> CodebookRecord {
    read_codebook(upload().to_string().as_bytes(), &UploadOptions::default(), &Limits::DEFAULT)
        .expect("the example is valid")
}

pub fn channel_set() -> SetRecord {
    let shape = SetShape::new(2, 1, 1, 2);
    let mut profile = crate::study::set_record::SetProfile::new(shape, 0);
    profile.add(&[Cx32::ONE; 4]);
    let summary = crate::study::set_record::SetSummary {
        id: SET_ID.into(),
        name: Some("campus".into()),
        shape,
    };
    let mut record = profile.sums(None).record(summary, Vec::new());
    // Three angles show the form as well as all of them.
    for values in [&mut record.angles_deg, &mut record.angle_power_db] {
        *values = values.iter().copied().step_by(90).collect();
    }
    record
}
