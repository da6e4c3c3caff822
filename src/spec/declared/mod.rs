//! Every field of a spec, declared once, in the order in which they are resolved and shown.

mod channel;
mod feedback;
mod job;
mod precoding;
mod training;

use std::sync::LazyLock;

use super::declaration::{Declaration, Kind, field};

pub use channel::{BANDWIDTH_MHZ, DELAY_SPREAD_NS};
pub use feedback::feedback;
pub use job::{KINDS, encoder};
pub use precoding::{RANKED_SCHEMES, start_id};
pub use training::DESIGN_SNR_DB;

/// The fields of a BER or rate job.
pub static JOB: LazyLock<Vec<Declaration>> = LazyLock::new(job::measurement);
/// The fields of one of its curves.
pub static CURVE: LazyLock<Vec<Declaration>> = LazyLock::new(job::curve);
/// The fields of a design job.
pub static DESIGN: LazyLock<Vec<Declaration>> = LazyLock::new(job::design);

/// A seed. JavaScript and MATLAB hold JSON numbers as doubles, which are exact to 2^53.
fn seed(title: &'static str, help: &'static str) -> Declaration {
    const MAX_SEED: u64 = (1 << 53) - 1;
    field("seed", title, Kind::Count(0..=MAX_SEED), help).advanced().checked(|seed, _| {
        let allowed =
            format!("a whole number from 0 to {MAX_SEED}, which JavaScript holds exactly");
        seed.integer(0..=MAX_SEED).map(drop).map_err(|_| seed.refuse(allowed))
    })
}

/// `[N1, N2]`.
fn panel(title: &'static str, help: &'static str) -> Declaration {
    field("panel", title, Kind::Count(1..=16).list(2..=2), help)
}
