//! A plan's result so far.

use super::Plan;
use super::blueprint::Blueprint;
use super::curve::{Curves, PlannedPoint};
use crate::feedback::ElementModulation;
use crate::link::Criterion;
use crate::schemes::Scheme;
use crate::sim::JobKind;
use crate::spec::fields::name_of;
use crate::spec::{JobSpec, LinkRemark, LinkSpec, agreed};
use crate::study::analysis::{self, Target};
use crate::study::library::Origin;
use crate::study::plan::blueprint::RankBlueprint;
use crate::study::remarks::{self, each_once};
use crate::study::result::SNR_DEFINITION;
use crate::study::{
    Curve, DesignedCodebook, Findings, JobResult, Point, StopReason, VERSION, comparison,
};

impl Plan {
    /// What has been folded so far.
    pub fn result(&self) -> JobResult {
        self.find_closed_forms();
        self.quick_result()
    }

    /// Does the slow part of its first result.
    pub fn find_closed_forms(&self) {
        self.curves.iter().for_each(|curves| curves.find_closed_forms(&self.dependencies));
    }

    /// The result, without the closed forms that are not known yet.
    pub fn quick_result(&self) -> JobResult {
        let (findings, notes) = match (&*self.job, &self.curves) {
            (JobSpec::Design(links), _) => {
                let designs = links.iter().zip(&self.designs);
                let codebooks =
                    designs.filter_map(|(link, blueprint)| self.designed(link, blueprint));
                (Findings::Design { codebooks: codebooks.collect() }, Vec::new())
            }
            (JobSpec::Curves(_), None) => unreachable!("a job's curves are planned"),
            (JobSpec::Curves(job), Some(planned)) => {
                let curves = self.curves_with_gains(planned);
                let notes = self.comparison_notes(planned, &curves);
                match job.kind() {
                    JobKind::Rate => (Findings::Rate { curves }, notes),
                    JobKind::Ber => (Findings::Ber { curves }, notes),
                }
            }
        };
        JobResult {
            findings,
            version: VERSION.into(),
            snr_definition: SNR_DEFINITION.into(),
            spec: self.spec.to_value(),
            notes,
            warnings: each_once(self.dependencies.products.set_warnings()),
            remarks: Vec::new(),
        }
        .with_remarks()
    }

    fn comparison_notes(&self, planned: &Curves, curves: &[Curve]) -> Vec<String> {
        let spec = self.spec.to_value();
        let compared: Vec<_> =
            curves.iter().zip(spec["curves"].as_array().into_iter().flatten()).collect();
        let bits = comparison::unequal_bits(&compared).filter(|_| {
            spec["sweep"]["field"] != "precoding.feedback_bits"
                && spec["figure"]["x"] != "feedback_bits"
        });
        let points = || curves.iter().flat_map(|curve| &curve.points);
        let unmeasured = spec["figure"]["y"].as_str().filter(|y| {
            self.is_done() && *y != "cdf" && points().all(|point| point.fields()[*y].is_null())
        });
        let unmeasured = unmeasured.map(|y| {
            format!(
                "figure.y is {y}, which no curve measures, so the figure shows the usual quantity."
            )
        });
        let layers = comparison::more_layers_in_open_loop(&compared);
        let payloads = planned.points.iter().flatten().map(|point| point.bits_per_slot);
        let payloads = comparison::unequal_payloads(payloads);
        let parts = comparison::unequal_parts(&compared);
        [payloads, bits, layers, parts, unmeasured].into_iter().flatten().collect()
    }

    fn curves_with_gains(&self, planned: &Curves) -> Vec<Curve> {
        let job = &planned.job;
        let mut curves: Vec<Curve> =
            (0..planned.points.len()).map(|at| self.curve(planned, at)).collect();
        for &level in &job.targets {
            let target =
                if job.kind() == JobKind::Rate { Target::Rate(level) } else { Target::Ber(level) };
            let points: Vec<_> = curves.iter().map(|curve| curve.points.as_slice()).collect();
            let found = analysis::crossings(&points, target, job.is_on_ebn0);
            for (curve, crossing) in curves.iter_mut().zip(found) {
                curve.at_target.push(crossing);
            }
        }
        curves
    }

    fn point(&self, curves: &Curves, planned: &PlannedPoint, x: Option<f64>) -> Point {
        let (link, (pass, own)) = (curves.link(planned), curves.progress(planned));
        let (id, is_measured) =
            (|position| self.dependencies.id(position).to_string(), own.tally.frames > 0);
        let only_rank = Some(&link.ranks[0]).filter(|_| !link.picks_rank());
        let (blueprint, products) = (&planned.blueprint, &self.dependencies.products);
        let chosen = blueprint.chosen(products);
        let first = chosen.map(|chosen| &chosen.ranks[0]);
        let code = chosen
            .zip(link.expected_elements())
            .and_then(|(chosen, _)| chosen.best_code(products, &link.expected_link()));
        let point = Point {
            kind: curves.job.kind(),
            snr_db: planned.snr_db,
            ebn0_db: (curves.job.kind() == JobKind::Ber).then_some(planned.ebn0_db),
            x,
            stop: own.stop,
            channel_set: blueprint.set.map(id),
            codebook: first
                .and_then(RankBlueprint::codebook)
                .filter(|_| is_measured && only_rank.is_some())
                .map(id),
            rank: only_rank.map(|rank| rank.layers),
            users: curves.job.rate_options.has_users.then(|| link.group_size()),
            // A choice of one rank measures none.
            mean_rank: (is_measured && link.picks_rank()).then_some(link.ranks[0].layers as f64),
            feedback_bits: only_rank
                .and_then(|rank| rank.bits)
                .filter(|_| !link.precoding.is_adapted)
                .map(|bits| bits as f64),
            combination: if let Some(RankBlueprint::Formula(Scheme::Etype2(size))) = first {
                Some(size.combination)
            } else {
                None
            },
            type1_subbands: match first.filter(|_| link.precoding.is_adapted) {
                Some(RankBlueprint::BySubband { subbands, .. }) => Some(*subbands),
                Some(RankBlueprint::Listed(_)) => Some(1),
                _ => None,
            },
            uplink_modulation: code
                .map(|table| name_of(&ElementModulation::ALL[table.code.axis_bits])),
            ..Point::default()
        };
        if is_measured { point.with_readings(&pass.measures, &own.tally) } else { point }
    }

    fn curve(&self, curves: &Curves, position: usize) -> Curve {
        let (job, planned) = (&curves.job, &curves.points[position]);
        let shown = job.shown(position);
        let point = |&(place, x): &(Option<usize>, Option<f64>)| match place {
            Some(at) => self.point(curves, &planned[at], x),
            None => {
                let Point { kind, snr_db, ebn0_db, .. } = self.point(curves, &planned[0], x);
                let stop = Some(StopReason::Skipped);
                Point { kind, snr_db, ebn0_db, x, stop, ..Point::default() }
            }
        };
        let points: Vec<Point> = shown.iter().map(point).collect();
        let exact = |of: fn(&PlannedPoint) -> Option<f64>| {
            Some(Vec::from_iter(shown.iter().map(|(place, _)| of(&planned[(*place)?]))))
                .filter(|values| values.iter().any(Option::is_some))
        };
        let ranks = || planned.iter().flat_map(|point| point.blueprint.ranks());
        let of_point = |point| self.remarks(curves.link(point), &point.blueprint);
        let fell_back =
            points.iter().find_map(|point| point.type1_subbands).map(|_| LinkRemark::FellBack);
        let (notes, warnings) =
            remarks::of_points(planned.iter().flat_map(of_point).chain(fell_back));
        let (diversity, diversity_error) = analysis::diversity(&points)
            .filter(|_| job.kind() == JobKind::Ber && job.sweep.is_none())
            .unzip();
        let mapping = agreed(ranks().map(|rank| rank.annealed())).flatten();
        let codebook = agreed(ranks().map(|rank| rank.codebook())).flatten();
        let trained_for = planned.iter().find_map(|point| point.trained_for.clone());
        Curve {
            label: job.curves[position].label.clone(),
            diversity,
            diversity_error,
            at_target: Vec::new(),
            closed_form: exact(|point| point.closed_form.get()?.value),
            closed_form_outage: exact(|point| point.closed_form.get()?.outage),
            mapping: mapping.and_then(|at| self.dependencies.products.mapping(at).cloned()),
            indices: codebook
                .and_then(|at| self.dependencies.products.codebook(at)?.indices.clone()),
            bits_per_slot: agreed(planned.iter().map(|point| point.bits_per_slot))
                .filter(|bits| !bits.is_nan()),
            trained_for: trained_for.map(Into::into),
            is_trained_at_each_point: planned.iter().any(|point| curves.link(point).is_trained())
                && agreed(planned.iter().map(|point| point.blueprint.ranks()[0].codebook()))
                    .is_none(),
            names: planned.iter().flat_map(|point| self.upload_names(&point.blueprint)).collect(),
            notes,
            warnings,
            points,
        }
    }

    /// The id and name of each upload that a link uses, if it has a name.
    fn upload_names(&self, blueprint: &Blueprint) -> Vec<(String, String)> {
        let sets = blueprint.set.into_iter().chain(blueprint.ranks()[0].given());
        let sets =
            sets.filter_map(|set| self.dependencies.products.set(set)).map(|(record, _)| record);
        let sets = sets
            .filter(|record| record.model.is_none())
            .map(|set| (&set.summary.id, &set.summary.name));
        let codebook = blueprint.ranks()[0]
            .codebook()
            .and_then(|codebook| self.dependencies.products.codebook(codebook));
        let codebook =
            codebook.map(|record| &record.summary).filter(|one| one.origin == Origin::Upload);
        let all = sets.chain(codebook.map(|one| (&one.id, &one.name)));
        all.filter_map(|(id, name)| Some((id.clone(), name.clone()?))).collect()
    }

    /// The remarks of a link and its codebooks.
    fn remarks(&self, link: &LinkSpec, blueprint: &Blueprint) -> Vec<LinkRemark> {
        let is_imperfect = !link.rho.is_clean()
            || blueprint.channel.decorrelates()
            || link.time.delay_ms > 0.0
            || link.time.csi_snr_db.is_some();
        let records = blueprint
            .ranks()
            .iter()
            .filter_map(|rank| self.dependencies.products.codebook(rank.codebook()?));
        let of_records = records.flat_map(|record| record.remarks(is_imperfect));
        link.remarks.iter().cloned().chain(of_records).collect()
    }

    fn designed(&self, link: &LinkSpec, blueprint: &Blueprint) -> Option<DesignedCodebook> {
        let record = self.dependencies.products.codebook(blueprint.ranks()[0].codebook()?)?;
        let (quality, encoder) = (record.training.as_ref()?, &record.encoder);
        // The record's own notes and warnings are about the objective, and are given as they are.
        let mut others = self.remarks(link, blueprint);
        others.retain(|remark| !matches!(remark, LinkRemark::OfTraining(_)));
        let (notes, warnings) = remarks::of_points(others.into_iter());
        let rows = |p: &crate::matrix::Matrix| {
            p.row_iter().map(|row| row.iter().map(|z| [z.re, z.im]).collect()).collect()
        };
        let rho = if !record.is_listed() { &link.rho } else { &encoder.rho };
        Some(DesignedCodebook {
            id: record.summary.id.clone(),
            rho: serde_json::to_value(rho).ok()?,
            staged: record.staged.clone(),
            joint: record.joint.clone(),
            designed_for: record.designed_for.map(|link| serde_json::json!(link)),
            eta: encoder.eta.filter(|_| encoder.criterion() == Criterion::Pep),
            objective: quality.objective,
            objective_error: quality.objective_error,
            pep_bound: quality.pep_bound,
            eigenvalues: record.eigenvalues.clone(),
            history: quality.history.clone(),
            notes: [notes, record.notes.clone()].concat(),
            warnings: [warnings, record.warnings.clone()].concat(),
            training_objective: quality.training_objective,
            channel_set: quality.channel_set.clone(),
            encoder: Some(serde_json::json!(encoder)),
            trained_on: Some(serde_json::json!(record.trained_on)),
            precoders: record.precoders.0.iter().map(rows).collect(),
        })
    }
}
