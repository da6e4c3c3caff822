//! The rank and subbands on which a job's curves are compared, where they set none themselves.

use serde_json::Value;

use super::fields::Field;
use super::link::Report;
use super::schemes::{self, SchemeKind};
use super::{StoredInputs, declared};

/// NR reports on at most this many subbands.
const MOST_SUBBANDS: usize = 19;
/// Those of 3GPP's studies, which cut 52 resource blocks into fours.
const USUAL_SUBBANDS: usize = 13;

/// What a job's curves ask for, read from them as they were given. A value that is not valid is passed
/// over here, and refused when its curve is resolved.
pub struct Terms {
    /// That of each curve which has feedback, layers and a rank of its own.
    ranks: Vec<Value>,
    /// Those that any scheme asks for.
    subbands: Vec<usize>,
    /// Those that any channel gives.
    channel_subbands: Vec<usize>,
    /// The scheme of each long report, and the subbands that it asks for.
    long_reports: Vec<(&'static dyn SchemeKind, Option<usize>)>,
}

fn count(field: Option<Field>) -> Option<usize> {
    field?.count(1..=usize::MAX).ok()
}

/// The one value that all of `values` are.
pub fn agreed<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|other| other == first).then_some(first)
}

impl Terms {
    /// Those of no curves.
    pub const NONE: &'static Self = &Self::new();

    pub const fn new() -> Self {
        Self {
            ranks: Vec::new(),
            subbands: Vec::new(),
            channel_subbands: Vec::new(),
            long_reports: Vec::new(),
        }
    }

    /// Those of a design job, which has only itself to agree with.
    pub fn of_design(job: &Field) -> Self {
        Self { subbands: Vec::from_iter(count(job.at("subbands"))), ..Self::new() }
    }

    /// Takes in a `curve` of a job of this `kind`.
    pub fn add(&mut self, curve: &Field, kind: &Value, stored: &StoredInputs) {
        self.channel_subbands.extend(count(curve.at("channel.subbands")));
        let Some((scheme, precoding)) = schemes::of_curve(curve).zip(curve.at("precoding")) else {
            return;
        };
        let own = scheme.own_size(&precoding, count(curve.at("antennas")), stored);
        let given = |name| precoding.at(name).filter(|_| scheme.takes(name));
        if kind == "rate" || curve.at("code").is_some_and(|code| code.is("multiplexing")) {
            let auto = given("rank").filter(|rank| rank.is(declared::AUTO)).map(|_| declared::AUTO);
            let fixed = own.rank.or(count(given("rank")));
            self.ranks.extend(fixed.map(Value::from).or(auto.map(Value::from)));
        }
        let subbands = own.subbands.or(count(given("subbands")));
        self.subbands.extend(subbands);
        if scheme.about().is_always_long
            || scheme.about().report == Report::Bits && subbands > Some(1)
        {
            self.long_reports.push((scheme, subbands));
        }
    }

    /// The rank of the curves that have one, if they agree.
    pub fn rank(&self) -> Option<&Value> {
        agreed(self.ranks.iter())
    }

    /// The subbands of a channel that has this many `frequencies`.
    pub fn channel_subbands(&self, frequencies: usize) -> usize {
        let fits = |count: &&usize| **count <= frequencies;
        if let Some(given) = agreed(self.channel_subbands.iter()).filter(fits) {
            return *given;
        }
        let divides =
            |count: &usize| frequencies.is_multiple_of(*count) && frequencies / count >= 4;
        let usual = match frequencies {
            ..=MOST_SUBBANDS => frequencies,
            _ => (7..=MOST_SUBBANDS).rfind(divides).unwrap_or(USUAL_SUBBANDS),
        };
        self.subbands.iter().filter(fits).copied().fold(usual, usize::max)
    }

    pub fn has_long_reports(&self) -> bool {
        !self.long_reports.is_empty()
    }

    /// The most subbands of the long reports, on a channel with these `frequencies` and `subbands`.
    pub fn long_subbands(&self, frequencies: usize, subbands: usize) -> usize {
        let each = self.long_reports.iter().map(|(scheme, asked)| {
            asked.unwrap_or(subbands.min(scheme.about().most_subbands)).min(frequencies)
        });
        each.max().unwrap_or(1)
    }
}
