//! Whether a link's fields fit one another.

use super::StoredInputs;
use super::channel::{ChannelSpec, SetSource};
use super::fields::{Read, SpecError, name_of};
use super::link::{LinkSpec, Mapping};
use crate::channel::Correlation;
use crate::codebooks::is_small;
use crate::feedback::Feedback;
use crate::link::*;

/// A frame cannot be split among units, so its symbols times its candidates must stay few.
const MAX_FRAME_SEARCH: usize = 1 << 25;

/// A shorter spread than any room has was most likely given in seconds or microseconds.
const LEAST_LIKELY_DELAY_SPREAD_NS: f64 = 1.0;

/// Refuses a feedback link, read at `path`, that is not of `bits` bits.
pub fn check_feedback_size(feedback: &Feedback, bits: usize, path: &str) -> Read<()> {
    let (name, found, needed) = match feedback {
        Feedback::PerBit { per_bit } => ("per_bit", per_bit.len(), bits),
        Feedback::Matrix { matrix } => ("matrix", matrix.len(), 1 << bits),
        _ => return Ok(()),
    };
    if found == needed {
        return Ok(());
    }
    Err(SpecError::wrong_size(
        format!("{path}.{name}"),
        found,
        format!("{needed}, for {bits} feedback bits"),
    ))
}

impl LinkSpec {
    fn refuse(&self, name: &str, complaint: String) -> Read<()> {
        Err(SpecError::new(format!("{}{name}", self.paths.0), complaint))
    }

    fn refuse_precoding(&self, name: &str, complaint: String) -> Read<()> {
        Err(SpecError::new(format!("{}{name}", self.paths.1), complaint))
    }

    /// Refuses a link whose fields are each allowed, but not together.
    pub(super) fn check_fit(&self, stored: &StoredInputs) -> Read<()> {
        self.check_stored(stored)?;
        for rank in self.ranks() {
            self.check_layers(self.layers(rank, stored), rank)?;
            if let Some(bits) = self.bits(rank, stored) {
                self.check_bits(bits)?;
            }
            if self.is_trained() {
                self.check_training(rank, stored)?;
                self.check_design_channel(self.layers(rank, stored))?;
            }
        }
        Ok(())
    }

    fn check_stored(&self, stored: &StoredInputs) -> Read<()> {
        let Some((id, codebook)) =
            self.precoding.id.as_ref().and_then(|id| stored.codebooks.get_key_value(id))
        else {
            return Ok(());
        };
        let (least, most) =
            match codebook.encoder.channel.as_ref().map(|channel| &channel.correlation) {
                Some(Correlation::Matrix(rows)) => (rows.len(), rows.len()),
                _ => (codebook.precoders.dimension(), MAX_ANTENNAS),
            };
        if (least..=most).contains(&self.antennas) {
            return Ok(());
        }
        self.refuse(
            "antennas",
            format!(
                "is {}; allowed with codebook {id}: at least {least} and at most {most}",
                self.antennas
            ),
        )
    }

    fn check_layers(&self, layers: usize, rank: Option<usize>) -> Read<()> {
        let (antennas, scheme, (receivers, frequencies)) =
            (self.antennas, &self.precoding.scheme, self.channel.rows());
        let advice = if self.is_trained() && rank.is_none() { "; or give a rank" } else { "" };
        let modulation = name_of(&self.modulation);
        match self.code {
            _ if scheme == "ideal_beamforming" && layers > receivers * frequencies => self.refuse_precoding(
                "rank", format!("is {layers}; allowed: at most {}, the modes that the receive antennas give", receivers * frequencies),
            ),
            CodeKind::QuasiOrthogonal if !matches!(self.modulation, Modulation::Qpsk | Modulation::Qam16) => {
                self.refuse("modulation", format!("is {modulation}; allowed with the quasi_orthogonal code: qpsk, 16qam"))
            }
            CodeKind::Orthogonal | CodeKind::QuasiOrthogonal if layers > MAX_INNER_ANTENNAS => self.refuse(
                "antennas", format!("is {antennas}, so with the scheme {scheme} the inner code would span {layers}; allowed: at most {MAX_INNER_ANTENNAS}{advice}"),
            ),
            CodeKind::QuasiOrthogonal if layers != 4 => self.refuse(
                "code", format!("is quasi_orthogonal, which spans 4 antennas, but {antennas} antennas with the scheme {scheme} give it {layers}"),
            ),
            CodeKind::Multiplexing if self.sends_bits && layers > MAX_RANK => self.refuse(
                "code", format!("is multiplexing, which takes at most {MAX_RANK} layers, but {antennas} antennas with the scheme {scheme} give it {layers}"),
            ),
            CodeKind::Multiplexing if self.receiver == Receiver::Zf && layers > receivers => self.refuse(
                "receiver", format!("is zf, which needs a receive antenna for each of the {layers} layers, and there are {receivers}; allowed here: mmse, ml"),
            ),
            CodeKind::Multiplexing if self.sends_bits && self.receiver == Receiver::Ml && ml_search_size(self.modulation, layers) > MAX_ML_SEARCH => self.refuse(
                "receiver",
                format!(
                    "is ml, whose search of {} candidates for {layers} layers of {modulation} is past the limit of {MAX_ML_SEARCH}; allowed here: mmse, zf",
                    ml_search_size(self.modulation, layers)
                ),
            ),
            CodeKind::Multiplexing if self.sends_bits && self.receiver == Receiver::Ml && self.frame_symbols > MAX_FRAME_SEARCH / ml_search_size(self.modulation, layers) => self.refuse(
                "frame_symbols", format!("is {}; allowed with this search for ml: at most {}", self.frame_symbols, MAX_FRAME_SEARCH / ml_search_size(self.modulation, layers)),
            ),
            _ => Ok(()),
        }
    }

    /// Zero forcing has no score to train for on too few receive antennas.
    fn check_design_channel(&self, layers: usize) -> Read<()> {
        let (receivers, _) = self.design_channel().rows();
        let has_receiver =
            matches!(self.precoding.criterion, Some(Criterion::Rate | Criterion::Ber));
        if has_receiver
            && self.code == CodeKind::Multiplexing
            && self.receiver == Receiver::Zf
            && layers > receivers
        {
            let complaint = format!(
                "is {receivers}; allowed: at least {layers}, since zf needs one for each layer"
            );
            return self.refuse_precoding("design_channel.receive_antennas", complaint);
        }
        Ok(())
    }

    fn check_bits(&self, bits: usize) -> Read<()> {
        check_feedback_size(&self.rho, bits, &format!("{}rho", self.paths.0))?;
        if let Some(design_rho) = &self.precoding.design_rho {
            check_feedback_size(design_rho, bits, &format!("{}design_rho", self.paths.1))?;
        }
        let Mapping::Permutation(labels) = &self.precoding.mapping else { return Ok(()) };
        let mut sorted = labels.clone();
        sorted.sort_unstable();
        if !sorted.into_iter().eq(0..labels.len()) {
            return self.refuse_precoding(
                "mapping",
                format!(
                    "is not a permutation; allowed: identity, annealed, or 0 to {}, each once",
                    labels.len() - 1
                ),
            );
        }
        if labels.len() != 1 << bits {
            return self.refuse_precoding(
                "mapping",
                format!(
                    "has {} entries; allowed: a permutation of 0 to {}",
                    labels.len(),
                    (1 << bits) - 1
                ),
            );
        }
        Ok(())
    }

    fn check_training(&self, rank: Option<usize>, stored: &StoredInputs) -> Read<()> {
        let precoding = &self.precoding;
        let dimension = precoding.dimension.unwrap_or(self.antennas);
        let shape = (dimension, rank.unwrap_or(dimension));
        let start = precoding.start_from.as_ref().map(|start| match stored.codebooks.get(start) {
            Some(codebook) => codebook.precoders.0[0].shape(),
            None => (self.antennas, rank.unwrap_or(1)),
        });
        if let Some((rows, columns)) = start.filter(|start| *start != shape) {
            return self.refuse_precoding(
                "start_from",
                format!(
                    "has precoders of {rows} x {columns}, but the design's are {} x {}",
                    shape.0, shape.1
                ),
            );
        }
        let is_pep = precoding.criterion == Some(Criterion::Pep);
        let is_free = shape.0 == shape.1
            && precoding.constraint == "none"
            && (is_pep || self.code != CodeKind::Multiplexing);
        if precoding.min_eigenvalue > 0.0 && (!is_free || start.is_some()) {
            let complaint = "allowed: 0, unless square precoders are trained for a space-time code, with no constraint or start_from";
            return self.refuse_precoding(
                "min_eigenvalue",
                format!("is {}; {complaint}", precoding.min_eigenvalue),
            );
        }
        let is_printed = is_pep
            && is_free
            && start.is_none()
            && is_small(1 << self.bits(rank, stored).unwrap_or(0), dimension);
        if precoding.m.is_some()
            && !(is_printed
                && self.design_channel().gaussian().is_some_and(|channel| channel.is_plain()))
        {
            let complaint = "is paper, which covers only square precoders for pep on the default channel; allowed here: fast";
            return self.refuse_precoding("algorithm", complaint.into());
        }
        Ok(())
    }

    /// Refuses a link that importance sampling does not cover.
    pub(super) fn check_importance(&self) -> Read<()> {
        let obstacle = match self.code {
            CodeKind::Multiplexing => "the code multiplexing",
            CodeKind::QuasiOrthogonal if self.precoding.scheme == "ideal_beamforming" => {
                "ideal_beamforming with the quasi_orthogonal code"
            }
            _ if self.channel.gaussian().is_none() => "a channel set or a CDL model",
            _ => return Ok(()),
        };
        let curve = self.paths.0.trim_end_matches('.');
        Err(SpecError::new(
            "method",
            format!(
                "is importance, which does not cover {obstacle} ({curve}); allowed here: monte_carlo"
            ),
        ))
    }

    /// Adds notes on settings that may not do what they seem to.
    pub(super) fn add_notes(&mut self) {
        for channel in
            [Some(self.channel.clone()), self.precoding.design_channel.clone()].iter().flatten()
        {
            self.add_notes_on(channel);
        }
        let (receivers, _) = self.design_channel().rows();
        let layers = self.ranks().into_iter().flatten().max().unwrap_or(0);
        if self.is_trained()
            && self.code == CodeKind::Multiplexing
            && layers > receivers
            && receivers < self.channel.rows().0
        {
            self.warnings.push(format!(
                "design_channel.receive_antennas is {receivers}, too few to tell {layers} layers apart, so the codebook \
                 is trained for fewer layers than it carries."
            ));
        }
        let (gaussian, mut notes) = (self.channel.gaussian(), Vec::new());
        if self.precoding.scheme == "open_loop"
            && (!self.rho.is_clean() || gaussian.is_some_and(|channel| channel.is_delayed()))
        {
            notes.push(
                "Open loop uses no feedback, so rho and time_correlation do not change this curve."
                    .into(),
            );
        }
        self.notes.extend(notes);
    }

    /// The same for the channel that it is measured on, or trained on.
    fn add_notes_on(&mut self, channel: &ChannelSpec) {
        let (is_nr, gaussian, mut notes) = (self.origin() == "nr", channel.gaussian(), Vec::new());
        if let ChannelSpec::Set(SetSource::Cdl(cdl), _) = channel {
            let settings = [
                ("delay_spread_ns", cdl.delay_spread_ns != super::declared::DELAY_SPREAD_NS),
                ("bandwidth_mhz", cdl.bandwidth_mhz != super::declared::BANDWIDTH_MHZ),
            ];
            for (name, _) in
                settings.iter().filter(|(_, is_changed)| *is_changed && cdl.frequencies == 1)
            {
                notes.push(format!("With one frequency, {name} does not change the channel; set frequencies to see it."));
            }
            if cdl.delay_spread_ns > 0.0 && cdl.delay_spread_ns < LEAST_LIKELY_DELAY_SPREAD_NS {
                self.warnings.push(
                    "delay_spread_ns is under 1 ns, which makes the channel flat. It is in nanoseconds: for 3e-7 seconds, give 300.".into(),
                );
            }
        }
        if gaussian.is_some_and(|channel| channel.rice_k == 0.0 && channel.los_angle_deg != 0.0) {
            notes.push("With rice_k 0 there is no line of sight, so los_angle_deg does not change this curve.".into());
        }
        let is_one_line = gaussian.is_some_and(|channel| {
            channel.polarisations == 1
                && (channel.rice_k > 0.0
                    || matches!(channel.correlation, Correlation::Coefficient(r) if r != 0.0))
        });
        if is_nr && is_one_line {
            notes.push(
                "NR's ports are two polarisations, but a scalar correlation or rice_k treats them as one line of antennas, \
                 which its beams do not fit. Set channel.polarisations to 2 for two uncorrelated arrays.".into(),
            );
        }
        if let ChannelSpec::Set(SetSource::Cdl(cdl), _) = channel
            && is_nr
            && cdl.panel != self.precoding.panel
        {
            notes.push(format!(
                "The codebook's panel, {:?}, is not the channel's, {:?}.",
                self.precoding.panel, cdl.panel
            ));
        }
        self.notes.extend(notes);
    }
}
