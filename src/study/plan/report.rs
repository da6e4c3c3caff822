//! A plan's result so far.

use super::Plan;
use super::curve::CurvePlan;
use crate::spec::{BerSpec, JobSpec, Scheme};
use crate::study::library::CodebookRecord;
use crate::study::result::SNR_DEFINITION;
use crate::study::{Crossing, Curve, DesignedCodebook, Findings, JobResult, VERSION, analysis};

impl Plan {
    /// What has been folded so far.
    pub fn result(&self) -> JobResult {
        let findings = match &self.spec.0 {
            JobSpec::Design(_) => {
                let finished = self.designs.iter().filter_map(|build| self.builds.get(*build));
                Findings::Design {
                    codebooks: finished.filter_map(|record| designed(record)).collect(),
                }
            }
            JobSpec::Ber(job) => Findings::Ber { curves: self.curves_with_gains(job) },
        };
        JobResult {
            findings,
            version: VERSION.into(),
            snr_definition: SNR_DEFINITION.into(),
            spec: self.spec.to_value(),
        }
    }

    fn curves_with_gains(&self, job: &BerSpec) -> Vec<Curve> {
        let mut curves: Vec<Curve> =
            self.curves.iter().map(|curve| self.curve(curve, job)).collect();
        let on_axis = |crossing: &Crossing| {
            if job.snr_db.is_some() { crossing.snr_db } else { crossing.ebn0_db }
        };
        let baseline: Vec<Option<f64>> = curves[0].at_target.iter().map(on_axis).collect();
        for curve in &mut curves {
            for (crossing, baseline) in curve.at_target.iter_mut().zip(&baseline) {
                crossing.gain_db =
                    baseline.zip(on_axis(crossing)).map(|(baseline, own)| baseline - own);
            }
        }
        curves
    }

    fn curve(&self, curve: &CurvePlan, job: &BerSpec) -> Curve {
        let records: Vec<_> =
            curve.points.iter().map(|point| self.builds.get(point.build?)).collect();
        let points: Vec<_> = (curve.points.iter().zip(&records))
            .map(|(point, record)| point.report(record.map(|record| record.summary.id.clone())))
            .collect();
        let spec = &curve.spec;
        let is_imperfect = !spec.rho.is_clean() || spec.channel.is_delayed();
        let mut notes: Vec<String> =
            records.iter().flatten().flat_map(|record| record.warnings(is_imperfect)).collect();
        notes.sort();
        notes.dedup();
        if is_imperfect && spec.precoding.scheme == Scheme::OpenLoop {
            notes.push(
                "Open loop uses no feedback, so rho and time_correlation do not change this curve."
                    .into(),
            );
        }
        if spec.channel.rice_k == 0.0 && spec.channel.los_angle_deg != 0.0 {
            notes.push("With rice_k 0 there is no line of sight, so los_angle_deg does not change this curve.".into());
        }
        let closed_form: Vec<_> =
            curve.points.iter().map(|point| point.progress.closed_form).collect();
        let (diversity, diversity_error) = analysis::diversity(&points).unzip();
        Curve {
            label: spec.label.clone(),
            diversity,
            diversity_error,
            at_target: job.target_ber.iter().map(|ber| analysis::crossing(&points, *ber)).collect(),
            closed_form: closed_form.iter().any(Option::is_some).then_some(closed_form),
            mapping: curve.annealed.clone(),
            notes,
            points,
        }
    }
}

fn designed(record: &CodebookRecord) -> Option<DesignedCodebook> {
    let (quality, encoder) = (record.training.as_ref()?, &record.encoder);
    let is_imperfect =
        !encoder.rho.is_clean() || encoder.channel.as_ref().is_some_and(|c| c.is_delayed());
    Some(DesignedCodebook {
        id: record.summary.id.clone(),
        rho: serde_json::to_value(&encoder.rho).ok()?,
        eta: encoder.eta?,
        objective: quality.objective,
        objective_error: quality.objective_error,
        pep_bound: quality.pep_bound,
        eigenvalues: record.eigenvalues.clone(),
        history: quality.history.clone(),
        notes: record.warnings(is_imperfect),
    })
}
