//! Figures read off a measured curve: its slope, and where it reaches a BER or a rate.

use super::{Crossing, Point};

/// A point less precise than this does not set the slope.
const MAX_RELATIVE_ERROR: f64 = 0.35;

/// Points closer than this would turn their noise into slope.
const SLOPE_SPAN_DB: f64 = 3.0;

/// A level that curves may reach.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Ber(f64),
    Rate(f64),
}

/// A measured point, on a scale that falls as the SNR rises: log BER, or minus the rate.
#[derive(Clone, Copy)]
struct Sample {
    snr_db: f64,
    ebn0_db: Option<f64>,
    level: f64,
    /// Half the interval.
    error: f64,
}

/// The points that have a level and no warning, by rising SNR.
fn samples(points: &[Point]) -> Vec<Sample> {
    let sample = |point: &Point| {
        let (level, error) = match point.rate {
            Some(rate) => (-rate, (point.rate_high? - point.rate_low?) / 2.0),
            None => {
                let ber = point.ber.filter(|ber| *ber > 0.0)?;
                let relative_error = (point.ber_high? - point.ber_low?) / (2.0 * ber);
                (libm::log10(ber), relative_error * std::f64::consts::LOG10_E)
            }
        };
        let Point { snr_db, ebn0_db, .. } = *point;
        point.warning.is_none().then_some(Sample { snr_db, ebn0_db, level, error })
    };
    let mut samples: Vec<Sample> = points.iter().filter_map(sample).collect();
    samples.sort_by(|a, b| a.snr_db.total_cmp(&b.snr_db));
    samples
}

/// The slope between the highest precise point and the nearest one at least 3 dB below it (or else
/// the farthest), with half its 95% interval.
pub fn diversity(points: &[Point]) -> Option<(f64, f64)> {
    let mut precise = samples(points);
    precise.retain(|sample| sample.error <= MAX_RELATIVE_ERROR * std::f64::consts::LOG10_E);
    let high = precise.pop()?;
    let far_enough = precise.iter().rfind(|low| high.snr_db - low.snr_db >= SLOPE_SPAN_DB);
    let low = far_enough.or(precise.first()).filter(|low| low.snr_db < high.snr_db)?;
    let decades = (high.snr_db - low.snr_db) / 10.0;
    Some(((low.level - high.level) / decades, libm::hypot(low.error, high.error) / decades))
}

/// Where each curve first reaches `target`, and its gain over the first curve in Eb/N0 or in SNR.
pub fn crossings(curves: &[&[Point]], target: Target, is_on_ebn0: bool) -> Vec<Crossing> {
    let mut found: Vec<Crossing> = curves.iter().map(|points| crossing(points, target)).collect();
    let on_axis = |crossing: &Crossing| if is_on_ebn0 { crossing.ebn0_db } else { crossing.snr_db };
    let baseline = found.first().and_then(on_axis);
    for crossing in &mut found {
        crossing.gain_db = baseline.zip(on_axis(crossing)).map(|(baseline, own)| baseline - own);
    }
    found
}

fn crossing(points: &[Point], target: Target) -> Crossing {
    let (ber, rate, level) = match target {
        Target::Ber(ber) => (Some(ber), None, libm::log10(ber)),
        Target::Rate(rate) => (None, Some(rate), -rate),
    };
    let encloses = |[a, b]: &&[Sample; 2]| {
        a.level >= level && level >= b.level && a.level > b.level && a.snr_db < b.snr_db
    };
    let mut crossing =
        Crossing { ber, rate, snr_db: None, ebn0_db: None, error_db: None, gain_db: None };
    if let Some([a, b]) = samples(points).array_windows().find(encloses) {
        let (fall, span_db) = (a.level - b.level, b.snr_db - a.snr_db);
        let along = (a.level - level) / fall;
        crossing.snr_db = Some(a.snr_db + along * span_db);
        crossing.ebn0_db = a.ebn0_db.map(|ebn0_db| ebn0_db + along * span_db);
        let (from_a, from_b) = ((1.0 - along) * a.error, along * b.error);
        // The points of a rate curve see the same channels, and so err together.
        let error = if rate.is_some() { from_a + from_b } else { libm::hypot(from_a, from_b) };
        crossing.error_db = Some(error * span_db / fall);
    }
    crossing
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(snr_db: f64, ber: f64, error: f64) -> Point {
        let (ber_low, ber_high) = (Some(ber * (1.0 - error)), Some(ber * (1.0 + error)));
        Point {
            snr_db,
            ebn0_db: Some(snr_db - 3.0),
            ber: Some(ber),
            ber_low,
            ber_high,
            ..Point::default()
        }
    }

    #[test]
    fn the_slope_passes_over_imprecise_and_empty_points() {
        let points = [
            point(20.0, 1e-6, 0.05),
            point(0.0, 0.1, 0.05),
            point(10.0, 1e-2, 0.05),
            point(25.0, 1e-7, 0.9),
            point(30.0, 0.0, 0.0),
        ];
        let (slope, error) = diversity(&points).unwrap();
        assert!((slope - 4.0).abs() < 1e-12 && (error - 0.0307).abs() < 1e-4);
        assert_eq!(diversity(&points[..1]), None);
    }

    #[test]
    fn a_crossing_is_interpolated_and_never_extrapolated() {
        let points = [point(10.0, 1e-2, 0.05), point(20.0, 1e-6, 0.05)];
        let found = crossing(&points, Target::Ber(1e-3));
        assert!(
            (found.snr_db.unwrap() - 12.5).abs() < 1e-12
                && (found.ebn0_db.unwrap() - 9.5).abs() < 1e-12
        );
        assert_eq!(crossing(&points, Target::Ber(1e-7)).snr_db, None);
        assert_eq!(crossing(&points, Target::Ber(0.1)).snr_db, None);
    }
}
