//! The mixture from which the channel fed back is drawn.
//!
//! Each component is the channel's own law times `exp(-form)`. There is one for each error event,
//! which covers the fades that a wrong index meets and bounds every weight. A ladder of multiples
//! of the mean form covers the fades of all precoders at once, which is how a right index fails.
//! Refinements, which the pilot finds, cover what lies between: a few precoders fading together.

use super::event::{Event, shapes};
use crate::channel::{GaussianDraw, Statistics, Tilt};
use crate::link::FactoredForms;
use crate::matrix::{self, Matrix};
use crate::schemes::Scheme;
use crate::sim::Link;

/// Under this time correlation the channel fed back says nothing about a fade, and is not tilted.
const UNINFORMATIVE: f64 = 1e-6;

/// The lowest multiple of the mean form on the ladder.
const LOWEST_RUNG: f64 = 1.0 / 16.0;

/// Forms by position, each with its multiple.
pub type Terms = Vec<(usize, f32)>;

/// One Gaussian of the mixture.
#[derive(Debug)]
pub struct Component {
    /// Its density over the channel's is `exp(-sum of multiple * form - ln_mean_weight)`.
    pub terms: Terms,
    pub ln_mean_weight: f32,
    pub draw: GaussianDraw,
}

/// The events of a link, and the mixture that covers them.
#[derive(Debug)]
pub struct Proposal {
    pub shapes: Vec<Matrix>,
    /// A root of the covariance of the channel used given the one fed back; absent without delay.
    pub uncertainty: Option<Matrix>,
    /// By precoder in the order of the bits sent, then by shape. Empty for ideal beamforming.
    pub events: Vec<Event>,
    /// The events' forms on the predicted channel, then the ladder's.
    pub forms: FactoredForms,
    pub factors: Vec<Matrix>,
    /// The events' components, then the ladder's, then the refinements.
    pub components: Vec<Component>,
    /// The components before the refinements.
    basic: usize,
}

impl Proposal {
    /// The proposal for `link`.
    pub fn new(link: &Link) -> Self {
        let antennas = link.antennas;
        let shapes = shapes(link);
        let uncertainty =
            link.channel.decorrelates().then(|| super::gaussian(link).prediction(antennas).1);
        let event =
            |precoder: &Matrix, shape: &Matrix| Event::new(precoder, shape, uncertainty.as_ref());
        let (precoders, head) = match &link.scheme {
            Scheme::OpenLoop => (vec![matrix::identity(antennas)], 0),
            Scheme::Listed(quantizer) => {
                (quantizer.whole_table(antennas), antennas - quantizer.precoders.dimension())
            }
            _ => (Vec::new(), 0),
        };
        let of_precoder = |precoder| shapes.iter().map(move |shape| event(precoder, shape));
        let events: Vec<Event> = precoders.iter().flat_map(of_precoder).collect();
        let mut factors: Vec<Matrix> = events.iter().map(|event| event.factor.clone()).collect();
        let mut terms: Vec<_> = (0..events.len()).map(|form| vec![(form, 1.0)]).collect();
        terms.push(Vec::new());

        let mut add_ladder = |base: Option<Matrix>, climbing: Matrix| {
            let base = base.map(|base| {
                factors.push(base);
                (factors.len() - 1, 1.0)
            });
            factors.push(climbing);
            let rung = |multiple| base.into_iter().chain([(factors.len() - 1, multiple)]).collect();
            terms.extend(rungs(link).map(rung));
        };
        if events.is_empty() {
            let all_beams = matrix::identity(antennas);
            let shape = all_beams
                .scale(shapes[0][0].re * (antennas as f64 / shapes[0].nrows() as f64).sqrt());
            add_ladder(None, event(&all_beams, &shape).factor);
        } else if precoders.len() > 1 {
            for (position, shape) in shapes.iter().enumerate() {
                let of_shape = events.iter().skip(position).step_by(shapes.len());
                let forms = of_shape.map(|event| event.factor.adjoint() * &event.factor);
                let mean = forms.fold(Matrix::zeros(antennas, antennas), |sum, form| sum + form);
                let mean = mean.unscale(precoders.len() as f64);
                // Choosing a precoder gains nothing on the unprecoded antennas: they stay off the ladder.
                let base = (head > 0 && shapes.len() == 1).then(|| {
                    let unprecoded = Matrix::identity(antennas, head);
                    event(&unprecoded, &shape.view((0, 0), (head, head)).into_owned()).factor
                });
                let rest = base.as_ref().map_or(mean.clone(), |base| &mean - base.adjoint() * base);
                add_ladder(base, matrix::sqrt(&rest));
            }
        }
        let tilter = Tilter::new(link, &factors);
        Self {
            basic: terms.len(),
            components: terms.into_iter().map(|terms| tilter.component(terms)).collect(),
            forms: FactoredForms::new(&factors),
            factors,
            shapes,
            uncertainty,
            events,
        }
    }

    /// Adds a component for each of `refinements`.
    pub fn refine(&mut self, link: &Link, refinements: &[Terms]) {
        let tilter = Tilter::new(link, &self.factors);
        self.components.extend(refinements.iter().cloned().map(|terms| tilter.component(terms)));
    }

    /// A component under which a channel whose events' forms are `fades` is typical. Deepest fade
    /// first, it tilts by each form that the earlier tilts leave too large.
    pub fn refinement_around(&self, link: &Link, fades: &[f32]) -> Terms {
        let mut order: Vec<usize> = (0..fades.len()).collect();
        order.sort_by(|a, b| fades[*a].total_cmp(&fades[*b]));
        let receive_antennas = link.channel.receive_antennas() as f64;
        let (mut root, mut terms) =
            (super::gaussian(link).prediction(link.antennas).0.root, Terms::new());
        for form in order {
            let spread = matrix::gram(&(&self.factors[form] * &root));
            let mean = spread.trace().re;
            let dimensions = receive_antennas * mean * mean / spread.norm_squared();
            let wanted = dimensions.max(fades[form].into());
            if receive_antennas * mean > 3.0 * wanted {
                let multiple = dimensions / wanted;
                root = Tilt::new(&root, &self.factors[form].scale(multiple.sqrt())).weighted_root();
                terms.push((form, multiple as f32));
            }
        }
        terms
    }

    /// Shares that know nothing of the errors: equal parts for the events, the ladder and the
    /// refinements, each spread evenly.
    pub fn even_shares(&self) -> Vec<f64> {
        let sizes =
            [self.events.len(), self.basic - self.events.len(), self.components.len() - self.basic];
        let parts = sizes.iter().filter(|size| **size > 0).count();
        sizes.iter().flat_map(|size| vec![1.0 / (parts * size) as f64; *size]).collect()
    }
}

/// Multiples of the mean form, up to the most by which the best precoder can exceed the mean.
/// They are closer for a larger channel, whose power spreads less.
fn rungs(link: &Link) -> impl Iterator<Item = f32> {
    let gains = link.antennas * link.channel.receive_antennas();
    let ratio = libm::exp(1.2 / (gains as f64).sqrt());
    let highest = ratio * link.scheme.label_count().clamp(2, 2 * link.antennas) as f64;
    let multiples = std::iter::successors(Some(LOWEST_RUNG), move |rung| Some(rung * ratio));
    multiples.take_while(move |rung| *rung < highest).map(|rung| rung as f32)
}

/// Tilts the channel fed back, `h`, by forms of the predicted channel, `a h + (1 - a) mean`.
struct Tilter<'a> {
    link: &'a Link,
    prior: Statistics,
    factors: &'a [Matrix],
}

impl<'a> Tilter<'a> {
    fn new(link: &'a Link, factors: &'a [Matrix]) -> Self {
        Self { link, prior: super::gaussian(link).statistics(link.antennas), factors }
    }

    fn component(&self, terms: Terms) -> Component {
        let a = super::gaussian(self.link).time_correlation;
        if terms.is_empty() || a.abs() < UNINFORMATIVE {
            let draw = GaussianDraw::new(&self.prior);
            return Component { terms: Vec::new(), ln_mean_weight: 0.0, draw };
        }
        let mut stacked = Matrix::zeros(0, self.link.antennas);
        for &(form, multiple) in &terms {
            let (factor, above) = (&self.factors[form], stacked.nrows());
            stacked = stacked.insert_rows(above, factor.nrows(), 0.0.into());
            stacked
                .rows_mut(above, factor.nrows())
                .copy_from(&factor.scale(a * f64::from(multiple).sqrt()));
        }
        // The predicted channel over `a` is `h` plus a constant.
        let shifted_mean = self.prior.mean.unscale(a);
        let tilt = Tilt::new(&self.prior.root, &stacked);
        let mut weighted = tilt.weighted(&shifted_mean);
        weighted.mean += &self.prior.mean - &shifted_mean;
        let receive_antennas = self.link.channel.receive_antennas() as f64;
        Component {
            terms,
            ln_mean_weight: (receive_antennas * tilt.ln_mean_weight(&shifted_mean)) as f32,
            draw: GaussianDraw::new(&weighted),
        }
    }
}
