//! How long a job has left.
//!
//! Early progress misleads: a point that has seen no error yet is expected to run to its limit.
//! So there is no estimate until a fair part is done, or much time has gone, at a steady pace.

const LEAST_SECONDS: f64 = 2.0;

/// The share of the work, or else the time, from which the rest may be judged.
const FAIR_SHARE: f64 = 0.2;
const FAIR_SECONDS: f64 = 30.0;

/// The most that the pace of the later half of the time may differ from that of the whole.
const STEADY_RATIO: f64 = 1.5;

/// Readings are kept at times this ratio apart, so that a long job keeps few.
const SPACING: f64 = 1.05;

/// A job's progress against time.
#[derive(Default)]
pub struct Pace {
    readings: Vec<(f64, f64)>,
}

impl Pace {
    /// Notes the `progress` after `seconds`, and gives the seconds left if that is credible.
    pub fn seconds_left(&mut self, seconds: f64, progress: f64) -> Option<f64> {
        if self.readings.last().is_none_or(|(last, _)| seconds > SPACING * last) {
            self.readings.push((seconds, progress));
        }
        let first = self.readings[0];
        let halfway = *self.readings.iter().rfind(|(then, _)| *then <= seconds / 2.0)?;
        let [overall, recent] =
            [first, halfway].map(|(then, earlier)| (progress - earlier) / (seconds - then));
        let is_fair = progress - first.1 >= FAIR_SHARE * (1.0 - first.1) || seconds >= FAIR_SECONDS;
        let is_steady = overall.max(recent) < STEADY_RATIO * overall.min(recent);
        (seconds >= LEAST_SECONDS && is_fair && is_steady)
            .then(|| ((1.0 - progress) / recent).ceil())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each estimate that a job of this length gets, with the time that it really has left.
    fn estimates(length: u32, progress: impl Fn(f64) -> f64) -> Vec<(f64, f64)> {
        let (mut pace, times) =
            (Pace::default(), (1..5 * length).map(|tick| f64::from(tick) / 5.0));
        times
            .filter_map(|t| Some((pace.seconds_left(t, progress(t))?, f64::from(length) - t)))
            .collect()
    }

    #[test]
    fn a_steady_job_is_told_its_time_and_a_stuck_one_nothing() {
        for (length, first_told) in [(23, 18.0), (3600, 3570.0)] {
            let told = estimates(length, |t| t / f64::from(length));
            assert!(told[0].1 >= first_told);
            assert!(told.iter().all(|(said, left)| (said - left).abs() <= 1.001));
        }
        assert_eq!(estimates(100, |_| 0.3), []);
    }

    #[test]
    fn a_slow_start_gives_no_estimate_of_minutes_for_a_job_of_seconds() {
        let progress = |t: f64| if t < 8.0 { t / 300.0 } else { 1.0 - (23.0 - t) * 0.0649 };
        let told = estimates(23, progress);
        assert!(!told.is_empty() && told.iter().all(|(said, left)| *said <= 2.0 * left + 1.0));
    }
}
