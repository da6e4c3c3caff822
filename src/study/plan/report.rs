//! A plan's result so far.

use super::Plan;
use super::curve::CurvePlan;
use crate::spec::{BerSpec, JobSpec, Scheme};
use crate::study::library::CodebookRecord;
use crate::study::result::SNR_DEFINITION;
use crate::study::{Curve, DesignedCodebook, Findings, JobResult, VERSION, analysis};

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
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn curves_with_gains(&self, job: &BerSpec) -> Vec<Curve> {
        let mut curves: Vec<Curve> = self.curves.iter().map(|curve| self.curve(curve)).collect();
        for &ber in &job.target_ber {
            let points: Vec<_> = curves.iter().map(|curve| curve.points.as_slice()).collect();
            let found =
                analysis::crossings(&points, analysis::Target::Ber(ber), job.snr_db.is_none());
            curves
                .iter_mut()
                .zip(found)
                .for_each(|(curve, crossing)| curve.at_target.push(crossing));
        }
        curves
    }

    fn curve(&self, curve: &CurvePlan) -> Curve {
        let records: Vec<_> =
            curve.points.iter().map(|point| self.builds.get(point.build?)).collect();
        let points: Vec<_> = (curve.points.iter().zip(&records))
            .map(|(point, record)| point.report(record.map(|record| record.summary.id.clone())))
            .collect();
        let spec = &curve.spec;
        let is_imperfect = !spec.rho.is_clean() || spec.channel.is_delayed();
        let mut notes: Vec<String> = records
            .iter()
            .flatten()
            .flat_map(|record| record.training_notes(is_imperfect))
            .collect();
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
            at_target: Vec::new(),
            warnings: records
                .iter()
                .flatten()
                .take(1)
                .flat_map(|record| record.warnings.clone())
                .collect(),
            closed_form_outage: None,
            bits_per_slot: Some(spec.modulation.bits() as f64 / curve.code.kappa()),
            indices: None,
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
        notes: record.training_notes(is_imperfect),
        warnings: record.warnings.clone(),
        training_objective: None,
        channel_set: None,
        precoders: record
            .precoders
            .0
            .iter()
            .map(|p| p.row_iter().map(|row| row.iter().map(|z| [z.re, z.im]).collect()).collect())
            .collect(),
    })
}
