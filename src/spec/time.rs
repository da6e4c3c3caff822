//! When each user of a job reports. All curves are scored on the same reports, so this is settled for the whole job.

use serde::Deserialize;
use serde_json::{Value, json};

use super::declared::time::{MAX_REPORTS, USUAL_PERIOD_MS, USUAL_REPORTS};
use super::fields::Read;
use super::rules::Rule;
use super::{ChannelSpec, LinkRemark, LinkSpec, RankSpec, SetSource, StoredInputs, agreed};
use crate::channel::Reporting;
use crate::schemes::Memory;
use crate::study::SpecError;

/// A link's times, as the spec gives them until [`settle`] has run.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
pub struct TimeSpec {
    pub delay_ms: f64,
    period_ms: Option<f64>,
    reports: Option<usize>,
    pub csi_snr_db: Option<f64>,
    /// Whether any link of the job looks past its users' first instant.
    #[serde(skip)]
    pub is_followed: bool,
}

impl TimeSpec {
    /// The reports of a user who is followed, before [`settle`] has run.
    pub fn asked_reports(&self) -> usize {
        self.reports.unwrap_or(USUAL_REPORTS).max(2)
    }

    pub fn reporting(&self) -> Reporting {
        let reports = self.reports.unwrap_or(1);
        let period_ms = self.period_ms.filter(|_| reports > 1).unwrap_or(0.0);
        Reporting { reports, period_ms, csi_snr_db: self.csi_snr_db }
    }
}

pub const RULES: [Rule; 3] =
    [prediction_has_a_past, times_are_instants_of_the_set, given_precoders_need_no_estimate];

/// The instants of `channel` and the time between them, unless it can be drawn at any time.
fn instants(channel: &ChannelSpec) -> Option<(usize, Option<f64>)> {
    match (channel, channel.shape()) {
        (ChannelSpec::Set(SetSource::Model(_), ..), Some(shape)) if shape.instants == 1 => None,
        (_, shape) => Some(shape.map_or((1, None), |shape| (shape.instants, shape.interval_ms))),
    }
}

/// The reports that `channel` holds, with the delay after the last, unless there is no end to them.
fn reports_held(channel: &ChannelSpec, period_ms: f64, delay_ms: f64) -> Option<usize> {
    let (count, interval) = instants(channel)?;
    Some(
        (((count - 1) as f64 * interval.unwrap_or(0.0) - delay_ms) / period_ms + 1.0 + 1e-6)
            as usize,
    )
}

fn is_multiple(time: f64, interval: f64) -> bool {
    (time / interval - (time / interval).round()).abs() < 1e-6 && time > interval / 2.0
}

impl LinkSpec {
    fn has_time(&self) -> bool {
        instants(&self.channel).is_none_or(|(count, _)| count > 1)
    }

    fn period_ms(&self) -> f64 {
        self.time
            .period_ms
            .or(instants(&self.channel).and_then(|(_, interval)| interval))
            .unwrap_or(USUAL_PERIOD_MS)
    }

    fn reports_held(&self) -> Option<usize> {
        reports_held(&self.channel, self.period_ms(), self.time.delay_ms)
    }

    /// How the users that it trains on report.
    pub fn training_reports(&self) -> Reporting {
        let Reporting { reports, period_ms, .. } = self.time.reporting();
        let held = reports_held(self.design_channel(), period_ms, 0.0);
        Reporting { reports: reports.min(held.unwrap_or(reports)), period_ms, csi_snr_db: None }
    }

    fn loses_reports(&self) -> bool {
        self.ranks.iter().any(|rank| self.rho.loses(rank.payload()))
    }

    /// Whether it has precoders that were made elsewhere for its users' first instant alone.
    fn has_one_given_report(&self, stored: &StoredInputs) -> bool {
        self.given().is_some_and(|(name, _)| stored.sets[name].shape.instants == 1)
    }
}

fn prediction_has_a_past(link: &LinkSpec, rank: &RankSpec) -> Read<()> {
    if link.memory() != Memory::BothEnds {
        return Ok(());
    }
    let cure = "use a model, or a set with an axis n of instants";
    link.require(
        link.has_time(),
        "channel",
        format_args!("has no time, which a predictive report needs; {cure}"),
    )?;
    let links = [
        (Some(&link.rho), link.rho_path.clone()),
        (link.precoding.design_rho.as_ref(), format!("{}design_rho", link.paths.1)),
    ];
    if let Some((Some(rho), path)) =
        links.into_iter().find(|(rho, _)| rho.is_some_and(|rho| rho.flips(rank.payload())))
    {
        let allowed = "allowed: 0, a loss or a code with a CRC, which NR's has from 12 bits, since both ends of a predictive report must hold the same precoder";
        return Err(SpecError::new(path, format!("is {rho}, which flips bits; {allowed}")));
    }
    let (trained_on, period_ms) = (link.design_channel(), link.period_ms());
    let fits = instants(trained_on).is_none_or(|(_, interval)| {
        interval.is_some_and(|interval| is_multiple(period_ms, interval))
            && reports_held(trained_on, period_ms, 0.0) > Some(1)
    });
    if link.precoding.design_channel.is_some() && !fits {
        link.refuse_precoding(
            "design_channel",
            format_args!(
                "has no instants {period_ms} ms apart, which prediction trains on; {cure}"
            ),
        )?;
    }
    Ok(())
}

fn times_are_instants_of_the_set(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let (TimeSpec { delay_ms, period_ms, reports, .. }, Some((count, interval))) =
        (link.time, instants(&link.channel))
    else {
        return Ok(());
    };
    let times =
        [("delay_ms", Some(delay_ms).filter(|delay| *delay > 0.0)), ("period_ms", period_ms)];
    let Some(interval) = interval else {
        let mut given = times
            .into_iter()
            .chain([("reports", reports.filter(|count| *count > 1).map(|count| count as f64))]);
        let cure =
            "the set has one instant. Upload one with an axis n and interval_ms, or use a model";
        return given.try_for_each(|(name, value)| {
            value.map_or(Ok(()), |value| link.refuse(name, format!("is {value}, but {cure}")))
        });
    };
    let span = (count - 1) as f64 * interval;
    for (name, time) in times.into_iter().filter_map(|(name, time)| Some((name, time?))) {
        link.require(
            is_multiple(time, interval),
            name,
            format_args!("is {time}; allowed: a multiple of {interval}, the set's interval_ms"),
        )?;
        let allowed = format_args!(
            "at most {span}, since the set has only {count} instants, {interval} ms apart"
        );
        link.require(
            time <= span + 1e-6 * interval,
            name,
            format_args!("is {time}; allowed: {allowed}"),
        )?;
    }
    let (reports, most) = (reports.unwrap_or(1), link.reports_held().unwrap_or(MAX_REPORTS));
    let allowed = format_args!(
        "at most {most}, which the set's {count} instants hold at this period and delay"
    );
    link.require(reports <= most, "reports", format_args!("is {reports}; allowed: {allowed}"))
}

fn given_precoders_need_no_estimate(link: &LinkSpec, _: &RankSpec) -> Read<()> {
    let complaint = "cannot change precoders that were made elsewhere; set it on the other curves alone, \
        and add the same noise to the channels that you make yours from";
    link.require(link.given().is_none() || link.time.csi_snr_db.is_none(), "csi_snr_db", complaint)
}

/// Gives every link of a job its period and its number of reports.
pub fn settle(links: &mut [&mut LinkSpec], stored: &StoredInputs) -> Read<()> {
    let timed = || links.iter().filter(|link| link.has_time());
    let remembers = timed().any(|link| {
        link.loses_reports()
            || link.memory() != Memory::None
            || link.time.period_ms.is_some()
            || link.time.reports.is_some()
    });
    let is_followed = remembers || timed().any(|link| link.time.delay_ms > 0.0);
    let has_one_report = timed().any(|link| link.has_one_given_report(stored));
    let asked = agreed(timed().filter_map(|link| link.time.reports));
    let mut held: Vec<(f64, usize)> =
        timed().filter_map(|link| Some((link.period_ms(), link.reports_held()?))).collect();
    held.sort_by(|a, b| a.partial_cmp(b).expect("a period is a number"));
    held.dedup_by_key(|(period_ms, _)| *period_ms);
    for link in links {
        if remembers && link.has_time() {
            let period_ms = link.period_ms();
            let fewest = held.iter().find(|(own, _)| *own == period_ms).map(|(_, held)| *held);
            let usual = asked
                .or(has_one_report.then_some(1))
                .or(fewest)
                .unwrap_or(USUAL_REPORTS)
                .min(MAX_REPORTS);
            let reports =
                link.time.reports.unwrap_or(usual.min(link.reports_held().unwrap_or(usual)));
            let complaint = "is missing, and the set has too few instants for a second report at this period and delay; \
                use a set with more, or give 1 to have nothing remembered";
            link.require(
                reports > 1 || link.time.reports.or(asked).is_some() || has_one_report,
                "reports",
                complaint,
            )?;
            let complaint = format_args!(
                "is {reports}; allowed: 1, unless the given precoders are uploaded with an axis n of instants"
            );
            link.require(reports == 1 || !link.has_one_given_report(stored), "reports", complaint)?;
            link.require(
                reports > 1 || link.memory() != Memory::BothEnds,
                "reports",
                "is 1; allowed: at least 2, for a predictive report",
            )?;
            let is_cut_short =
                link.time.reports.or(asked).is_none() && (2..USUAL_REPORTS).contains(&reports);
            link.remarks.extend(
                (is_cut_short && link.loses_reports()).then_some(LinkRemark::FewReports(reports)),
            );
            (link.time.period_ms, link.time.reports) = (Some(period_ms), Some(reports));
        }
        link.time.is_followed = is_followed;
        let is_forgotten = link.loses_reports() && link.time.reporting().reports == 1;
        link.remarks.extend(is_forgotten.then_some(LinkRemark::RandomAfterLoss));
        link.remarks.extend(
            (!is_followed && link.channel.has_own_speed()).then_some(LinkRemark::IdleSpeed),
        );
    }
    Ok(())
}

/// Writes into a resolved `curve` its period and its reports, where all its `links` have the same.
pub fn show(curve: &mut Value, links: &[LinkSpec], swept: Option<&str>) {
    let each = |of: fn(&TimeSpec) -> Value| agreed(links.iter().map(|link| of(&link.time)));
    for (name, value) in [
        ("period_ms", each(|time| json!(time.period_ms))),
        ("reports", each(|time| json!(time.reports))),
    ] {
        if let Some(value) = value.filter(|value| !value.is_null() && swept != Some(name)) {
            curve[name] = value;
        }
    }
}
