//! A plan's result so far.

use super::Plan;
use super::curve::{CurvePlan, Station};
use super::needs::Needs;

use crate::codebooks::score_text;
use crate::link::Criterion;
use crate::spec::{CurvesSpec, JobSpec, LinkSpec, Method};
use crate::study::analysis::{self, Target};
use crate::study::result::SNR_DEFINITION;
use crate::study::{Curve, DesignedCodebook, Findings, JobResult, Point, VERSION, comparison};

const LOPSIDED: &str = "The precoders put most of their power on fewer layers than they have columns, which sgcs \
    rewards; compare rates, or each layer's SGCS.";

/// The one value that all of `values` are, if there is one.
fn only<T: PartialEq>(mut values: impl Iterator<Item = T>) -> Option<T> {
    let first = values.next()?;
    values.all(|other| other == first).then_some(first)
}

fn each_once(texts: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    texts.filter(|text| seen.insert(text.clone())).collect()
}

impl Plan {
    /// What has been folded so far.
    pub fn result(&self) -> JobResult {
        let (findings, notes) = match &*self.job {
            JobSpec::Design(links) => {
                let codebooks = links
                    .iter()
                    .zip(&self.designs)
                    .filter_map(|(link, needs)| self.designed(link, needs));
                (Findings::Design { codebooks: codebooks.collect() }, Vec::new())
            }
            JobSpec::Curves(job) => {
                let curves = self.curves_with_gains(job);
                let notes = self.comparison_notes(&curves);
                match job.method {
                    Method::Rates => (Findings::Rate { curves }, notes),
                    _ => (
                        Findings::Ber { curves },
                        self.unequal_rates().into_iter().chain(notes).collect(),
                    ),
                }
            }
        };
        JobResult {
            findings,
            version: VERSION.into(),
            snr_definition: SNR_DEFINITION.into(),
            spec: self.spec.to_value(),
            notes,
            warnings: self.spec.warnings().into(),
        }
    }

    fn comparison_notes(&self, curves: &[Curve]) -> Vec<String> {
        let spec = self.spec.to_value();
        let compared: Vec<_> =
            curves.iter().zip(spec["curves"].as_array().into_iter().flatten()).collect();
        let bits = comparison::unequal_bits(&compared)
            .filter(|_| spec["sweep"]["field"] != "precoding.feedback_bits");
        bits.into_iter().chain(comparison::unequal_parts(&compared)).collect()
    }

    /// The note that the curves carry different numbers of bits, if they do.
    fn unequal_rates(&self) -> Option<String> {
        let mut rates: Vec<f64> = self
            .curves
            .iter()
            .flat_map(|curve| &curve.stations)
            .map(|station| station.bits_per_slot)
            .collect();
        rates.sort_by(f64::total_cmp);
        rates.dedup();
        (rates.len() > 1).then(|| {
            let rates = rates.iter().map(f64::to_string).collect::<Vec<_>>().join(", ");
            format!("The curves carry different bits a slot ({rates}; see bits_per_slot), so a lower BER may come from sending less.")
        })
    }

    fn curves_with_gains(&self, job: &CurvesSpec) -> Vec<Curve> {
        let mut curves: Vec<Curve> =
            self.curves.iter().map(|curve| self.curve(curve, job)).collect();
        for &level in &job.targets {
            let target =
                if job.method == Method::Rates { Target::Rate(level) } else { Target::Ber(level) };
            let points: Vec<_> = curves.iter().map(|curve| curve.points.as_slice()).collect();
            let found = analysis::crossings(&points, target, job.is_on_ebn0);
            curves
                .iter_mut()
                .zip(found)
                .for_each(|(curve, crossing)| curve.at_target.push(crossing));
        }
        curves
    }

    fn point(&self, curve: &CurvePlan, station: &Station, x: Option<f64>) -> Point {
        let (Station { snr_db, ebn0_db, needs, .. }, picks_rank) =
            (station, curve.link(station).picks_rank());
        let (id, codebook) =
            (|position| self.supplies.id(position).to_string(), needs.ranks[0].codebook);
        let (snr_db, ebn0_db, channel_set) = (*snr_db, *ebn0_db, needs.set.map(id));
        let point = Point {
            snr_db,
            ebn0_db,
            x,
            channel_set,
            codebook: codebook.filter(|_| !picks_rank).map(id),
            rank: (!picks_rank).then_some(needs.ranks[0].layers),
            feedback_bits: needs.ranks[0].bits.filter(|_| !picks_rank).map(|bits| bits as f64),
            ..Point::default()
        };
        station.plan.gauge().report(point, codebook.is_some(), picks_rank)
    }

    fn curve(&self, curve: &CurvePlan, job: &CurvesSpec) -> Curve {
        // A level line shows its one point at every value.
        let shown: Vec<(&Station, Option<f64>)> = match &job.sweep {
            Some(values) => {
                curve.stations.iter().cycle().zip(values.iter().copied().map(Some)).collect()
            }
            None => curve.stations.iter().map(|station| (station, None)).collect(),
        };
        let points: Vec<Point> =
            shown.iter().map(|(station, x)| self.point(curve, station, *x)).collect();
        let exact = |of: fn(&Station) -> Option<f64>| {
            Some(Vec::from_iter(shown.iter().map(|(station, _)| of(station))))
                .filter(|values| values.iter().any(Option::is_some))
        };
        let ranks = || curve.stations.iter().flat_map(|station| &station.needs.ranks);
        let (notes, warnings): (Vec<_>, Vec<_>) = curve
            .stations
            .iter()
            .map(|station| self.remarks(curve.link(station), &station.needs))
            .unzip();
        let (diversity, diversity_error) = analysis::diversity(&points)
            .filter(|_| job.method != Method::Rates && job.sweep.is_none())
            .unzip();
        Curve {
            label: curve.spec().label.clone(),
            diversity,
            diversity_error,
            at_target: Vec::new(),
            closed_form: exact(|station| station.closed_form.value),
            closed_form_outage: exact(|station| station.closed_form.outage),
            mapping: only(ranks().map(|rank| rank.mapping))
                .flatten()
                .and_then(|mapping| self.supplies.mapping(mapping).cloned()),
            indices: only(ranks().map(|rank| rank.codebook))
                .flatten()
                .and_then(|codebook| self.supplies.codebook(codebook)?.indices.clone()),
            bits_per_slot: only(curve.stations.iter().map(|station| station.bits_per_slot))
                .filter(|bits| !bits.is_nan()),
            trained_for: curve
                .stations
                .iter()
                .find_map(|station| station.needs.trained_for.clone())
                .map(Into::into),
            notes: each_once(notes.into_iter().flatten()),
            warnings: each_once(warnings.into_iter().flatten()),
            points,
        }
    }

    /// The notes and warnings of a link, its codebooks and its channel set.
    fn remarks(&self, link: &LinkSpec, needs: &Needs) -> (Vec<String>, Vec<String>) {
        let (mut notes, mut warnings) = (link.notes.clone(), link.warnings.clone());
        let is_imperfect = !link.rho.is_clean() || needs.channel.is_delayed();
        for record in needs.ranks.iter().filter_map(|rank| self.supplies.codebook(rank.codebook?)) {
            notes.extend(record.training_notes(is_imperfect));
            warnings.extend(record.warnings.iter().cloned());
            if !link.sends_bits && record.summary.columns > 1 && record.is_lopsided() {
                let remarks = if record.encoder.criterion() == Criterion::Sgcs {
                    &mut warnings
                } else {
                    &mut notes
                };
                remarks.push(LOPSIDED.into());
            }
            let Some(quality) = record.training.as_ref().filter(|_| needs.is_on_training_set)
            else {
                continue;
            };
            let (Some(trained), JobSpec::Curves(_)) = (quality.training_objective, &*self.job)
            else {
                continue;
            };
            notes.push(format!(
                "Codebook {} scores {} on its training samples, and {} on the others.",
                record.summary.id,
                score_text(trained),
                score_text(quality.objective)
            ));
        }
        for set in needs.supplies().filter_map(|supply| self.supplies.set_behind(supply)) {
            warnings.extend(set.warnings.iter().cloned());
        }
        (notes, warnings)
    }

    fn designed(&self, link: &LinkSpec, needs: &Needs) -> Option<DesignedCodebook> {
        let record = self.supplies.codebook(needs.ranks[0].codebook?)?;
        let (quality, encoder, (notes, warnings)) =
            (record.training.as_ref()?, &record.encoder, self.remarks(link, needs));
        let rows = |p: &crate::matrix::Matrix| {
            p.row_iter().map(|row| row.iter().map(|z| [z.re, z.im]).collect()).collect()
        };
        Some(DesignedCodebook {
            id: record.summary.id.clone(),
            rho: serde_json::to_value(&encoder.rho).ok()?,
            eta: encoder.eta.filter(|_| encoder.criterion() == Criterion::Pep).unwrap_or(f64::NAN),
            objective: quality.objective,
            objective_error: quality.objective_error,
            pep_bound: quality.pep_bound.unwrap_or(f64::NAN),
            eigenvalues: record.eigenvalues.clone(),
            history: quality.history.clone(),
            notes,
            warnings: each_once(warnings.into_iter()),
            training_objective: quality.training_objective,
            channel_set: quality.channel_set.clone(),
            encoder: Some(serde_json::json!(encoder)),
            trained_on: Some(serde_json::json!(record.provenance())),
            precoders: record.precoders.0.iter().map(rows).collect(),
        })
    }
}
