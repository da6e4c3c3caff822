//! One curve of a plan: its codebooks, its mapping, and the link at each point.

use std::sync::Arc;

use super::builds::Builds;
use super::point::PointPlan;
use crate::channel::Correlation;
use crate::codebooks::{Packing, Recipe, standard};
use crate::feedback::Feedback;
use crate::link::*;
use crate::simd::Key;
use crate::spec::fields::{Read, SpecError, name_of};
use crate::spec::{BerSpec, CurveSpec, DESIGN_SNR_DB, DesignSnr, Mapping, Scheme, Target};
use crate::study::StopReason;
use crate::study::library::{CodebookRecord, Library, Origin};
use crate::study::unit::{Outcome, Setting, Step, Unit, UnitId};

/// A curve under way.
pub struct CurvePlan {
    position: usize,
    pub spec: CurveSpec,
    pub code: InnerCode,
    /// The mapping that annealing found for a fixed codebook.
    pub annealed: Option<Vec<usize>>,
    is_annealing: bool,
    pub points: Vec<PointPlan>,
}

impl CurvePlan {
    /// Plans the curve at `position` of `job`, and adds its codebooks to `builds`.
    pub fn new(
        job: &BerSpec,
        position: usize,
        library: &Library,
        builds: &mut Builds,
    ) -> Read<Self> {
        let mut spec = job.curves[position].clone();
        let fixed = fixed_codebook(&mut spec, library, builds)?;
        let stored = fixed.and_then(|build| builds.get(build));
        let spanned = stored.map(|record| record.precoders.inner_antennas(spec.antennas));
        let spanned = spanned.or(spec.precoding.inner_antennas(spec.antennas)).unwrap_or(1);
        let code = InnerCode::new(spec.code, spec.modulation, spanned);
        let rate_db = to_db(spec.modulation.bits() as f64 / code.kappa());
        let mut curve =
            Self { position, spec, code, annealed: None, is_annealing: false, points: Vec::new() };
        for (at, &value) in job.axis_db().iter().enumerate() {
            let (snr_db, ebn0_db) = if job.snr_db.is_some() {
                (value, value - rate_db)
            } else {
                (value + rate_db, value)
            };
            if matches!(curve.spec.precoding.design_snr_db, Some(DesignSnr::PerPoint))
                && snr_db > *DESIGN_SNR_DB.end()
            {
                let complaint = format!(
                    "is per_point, and a point is at {snr_db} dB; allowed: a design SNR up to 60 dB"
                );
                return Err(SpecError::new(
                    format!("{}.precoding.design_snr_db", curve.spec.path),
                    complaint,
                ));
            }
            let build = match curve.quantizer(snr_db) {
                Some(recipe) => Some(builds.add_recipe(recipe)?),
                None => fixed,
            };
            let key = Key::new(job.seed).child(position as u64).child(at as u64);
            curve.points.push(PointPlan::new(job, (snr_db, ebn0_db), build, key));
        }
        Ok(curve)
    }

    /// The `eta` that the design or the index rule assumes at a point, if the spec sets it.
    fn design_eta(&self, snr_db: f64) -> Option<f64> {
        let design_db = match self.spec.precoding.design_snr_db? {
            DesignSnr::PerPoint => snr_db,
            DesignSnr::Db(design_db) => design_db,
        };
        Some(self.code.eta(self.spec.modulation, from_db(design_db), self.spec.antennas))
    }

    /// The quantizer to train for a point of a `covq` curve.
    fn quantizer(&self, snr_db: f64) -> Option<Recipe> {
        let CurveSpec { antennas, channel, precoding, rho, .. } = &self.spec;
        let mut covq = precoding.training.as_ref()?.quantizer(Target {
            antennas: *antennas,
            bits: precoding.feedback_bits?,
            feedback: precoding.design_rho.as_ref()?,
            eta: self.design_eta(snr_db)?,
            code: self.spec.code,
            channel: precoding.design_channel.as_ref().unwrap_or(channel),
        });
        match precoding.mapping.as_ref()? {
            Mapping::Permutation(labels) if !labels.is_sorted() => {
                covq.mapping = Some(labels.clone())
            }
            Mapping::Annealed => covq.anneal_for = Some(self.annealing_link(rho)),
            Mapping::Identity | Mapping::Permutation(_) => {}
        }
        Some(Recipe::Covq(Box::new(covq)))
    }

    /// Annealing assumes the design's link, or the real one if the design assumes no errors.
    fn annealing_link(&self, rho: &Feedback) -> Feedback {
        let assumed = self.spec.precoding.design_rho.as_ref().filter(|link| !link.is_clean());
        assumed.unwrap_or(rho).worst_case().simplified()
    }

    fn awaits_annealing(&self) -> bool {
        let precoding = &self.spec.precoding;
        self.annealed.is_none()
            && precoding.training.is_none()
            && matches!(precoding.mapping, Some(Mapping::Annealed))
    }

    /// The unit that anneals the mapping, when it is due.
    pub fn annealing_unit(&mut self, builds: &Builds) -> Option<Unit> {
        if self.is_annealing || !self.awaits_annealing() {
            return None;
        }
        let precoders = builds.get(self.points[0].build?)?.precoders.clone();
        self.is_annealing = true;
        let setting =
            Arc::new(Setting::Labels { precoders, feedback: self.annealing_link(&self.spec.rho) });
        Some(Unit {
            id: UnitId::Anneal { curve: self.position },
            setting,
            step: Step::Anneal,
            set: None,
        })
    }

    /// Of the points that want a unit now, the next batch and position of the least advanced.
    /// Adds to `wanted` the codebooks that points are waiting for.
    pub fn least_advanced(&self, builds: &Builds, wanted: &mut Vec<usize>) -> Option<(u64, usize)> {
        let open =
            self.points.iter().enumerate().filter(|(_, point)| point.progress.stop.is_none());
        // With `min_ber`, whether a point runs at all depends on those before it.
        let in_play = if self.points[0].stop_rule.min_ber.is_some() { 1 } else { usize::MAX };
        let ready = open.take(in_play).filter(|(_, point)| match point.build {
            Some(build) if builds.get(build).is_none() => {
                wanted.push(build);
                false
            }
            _ => !self.awaits_annealing() && point.wants_unit(),
        });
        ready.map(|(at, point)| (point.next_batch(), at)).min()
    }

    /// The next unit of the point at `at`.
    pub fn point_unit(&mut self, at: usize, builds: &Builds) -> Option<Unit> {
        if !self.points[at].has_link() {
            let link = self.link(&self.points[at], builds)?;
            self.points[at].set_link(link);
        }
        self.points[at].next_unit(self.position, at)
    }

    fn link(&self, point: &PointPlan, builds: &Builds) -> Option<Link> {
        let spec = &self.spec;
        let precoding = match point.build {
            None if spec.precoding.scheme == Scheme::IdealBeamforming => Precoding::Ideal,
            None => Precoding::OpenLoop,
            Some(build) => {
                let record = builds.get(build)?;
                let mut encoder = record.encoder.clone();
                encoder.eta = self.design_eta(point.snr_db).or(encoder.eta);
                if let Some(design_rho) = &spec.precoding.design_rho {
                    encoder.rho = design_rho.worst_case();
                }
                let mapping = match (&self.annealed, &spec.precoding.mapping) {
                    (Some(labels), _) | (_, Some(Mapping::Permutation(labels))) => labels.clone(),
                    _ => (0..record.precoders.count()).collect(),
                };
                let precoders = record.precoders.clone();
                Precoding::Quantized {
                    precoders,
                    encoder,
                    mapping,
                    feedback: spec.rho.simplified(),
                }
            }
        };
        Some(Link {
            antennas: spec.antennas,
            modulation: spec.modulation,
            code: spec.code,
            receiver: Receiver::Ml,
            frame_symbols: spec.frame_symbols,
            channel: spec.channel.clone(),
            precoding,
            snr: from_db(point.snr_db),
        })
    }

    /// Takes in the outcome of one of its units.
    pub fn fold(&mut self, id: UnitId, outcome: Outcome) {
        match (id, outcome) {
            (UnitId::Anneal { .. }, Outcome::Mapping(labels)) => self.annealed = Some(labels),
            (UnitId::Tune { point, .. }, Outcome::Tuning(tuning)) if point < self.points.len() => {
                self.points[point].fold_tuning(tuning);
            }
            (UnitId::Frames { point, batch, .. }, Outcome::Tally(tally))
                if point < self.points.len() =>
            {
                let (point, later) =
                    self.points[point..].split_first_mut().expect("the point exists");
                point.fold_tally(batch, tally);
                if point.is_under_min_ber() {
                    for later in later.iter_mut().filter(|later| later.snr_db >= point.snr_db) {
                        later.progress.stop.get_or_insert(StopReason::Skipped);
                    }
                }
            }
            _ => {}
        }
    }

    pub fn is_done(&self) -> bool {
        self.points.iter().all(|point| point.progress.stop.is_some())
    }

    /// Roughly the nanoseconds of simulation done, and in all. Adds its codebooks to `wanted`.
    pub fn cost(&self, wanted: &mut Vec<usize>) -> (f64, f64) {
        let kept =
            self.points.iter().filter(|point| point.progress.stop != Some(StopReason::Skipped));
        wanted.extend(kept.clone().filter_map(|point| point.build));
        let unstarted = (self.spec.frame_symbols * self.spec.channel.receive_antennas) as f64;
        kept.map(|point| point.cost(unstarted))
            .fold((0.0, 0.0), |sum, cost| (sum.0 + cost.0, sum.1 + cost.1))
    }
}

/// Adds the codebook that serves every point of the curve, if it has one.
fn fixed_codebook(
    spec: &mut CurveSpec,
    library: &Library,
    builds: &mut Builds,
) -> Read<Option<usize>> {
    let (antennas, scheme) = (spec.antennas, spec.precoding.scheme);
    let bits = spec.precoding.feedback_bits.unwrap_or(0);
    let precoders = match scheme {
        Scheme::OpenLoop | Scheme::IdealBeamforming | Scheme::Covq => return Ok(None),
        Scheme::Codebook => return Ok(Some(builds.add_stored(stored_codebook(spec, library)?))),
        Scheme::Grassmannian | Scheme::Unitary => {
            let packing = Packing {
                dimension: antennas,
                rank: spec.precoding.rank.unwrap_or(1),
                count: 1 << bits,
            };
            return builds.add_recipe(Recipe::Packing(packing)).map(Some);
        }
        Scheme::AntennaSelection => standard::antenna_selection(antennas, bits),
        Scheme::Lte => standard::lte(antennas),
        Scheme::Nr => {
            let panel = standard::NR_PANELS
                .iter()
                .find(|panel| (panel.ports, panel.bits) == (antennas, bits));
            standard::nr(*panel.expect("the spec was checked against these panels"))
        }
    };
    let name = format!("{}, M={antennas}, K={}", name_of(&scheme).replace('_', " "), 1 << bits);
    let codebook = Codebook { precoders: Arc::new(precoders), encoder: Encoder::LARGEST_GAIN };
    Ok(Some(builds.add_standard(CodebookRecord::given(
        Some(name),
        Origin::Standard,
        codebook,
        Vec::new(),
    ))))
}

/// Finds the codebook that the curve names, checks that it fits, and completes the index rule.
fn stored_codebook(spec: &mut CurveSpec, library: &Library) -> Read<Arc<CodebookRecord>> {
    let id = spec.precoding.id.as_deref().unwrap_or_default();
    let Some(record) = library.get(id) else {
        let complaint = format!(
            "is {id:?}, and there is no such codebook; allowed: the id of an uploaded or designed one"
        );
        return Err(SpecError::new(format!("{}.precoding.id", spec.path), complaint));
    };
    let antennas = match record.encoder.channel.as_ref().map(|channel| &channel.correlation) {
        Some(Correlation::Matrix(rows)) => rows.len()..=rows.len(),
        _ => record.summary.dimension..=MAX_ANTENNAS,
    };
    if !antennas.contains(&spec.antennas) {
        let (least, most) = antennas.into_inner();
        let complaint = format!(
            "is {}; allowed with codebook {id}: at least {least} and at most {most}",
            spec.antennas
        );
        return Err(SpecError::new(format!("{}.antennas", spec.path), complaint));
    }
    spec.check_fit(
        record.precoders.inner_antennas(spec.antennas),
        Some(record.summary.feedback_bits),
    )?;
    let precoding = &mut spec.precoding;
    if precoding.design_snr_db.is_some() && record.encoder.rho.is_clean() {
        precoding.design_rho.get_or_insert_with(|| spec.rho.worst_case());
    }
    if precoding.design_rho.is_some() && record.encoder.eta.is_none() {
        precoding.design_snr_db.get_or_insert(DesignSnr::PerPoint);
    }
    Ok(record.clone())
}
