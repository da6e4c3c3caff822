//! The samples, frequencies and antennas that `take` keeps.

use std::iter::StepBy;
use std::ops::Range;

use super::layout::{PORT_LETTERS, shape_of};
use crate::channel::SetShape;
use crate::files::read::axes::Axes;
use crate::files::read::shaping::Slice;
use crate::spec::fields::Read;

type Places = StepBy<Range<usize>>;

/// What is kept along each axis of a set.
pub struct Selection {
    whole: SetShape,
    samples: Places,
    frequencies: Places,
    receivers: Places,
    /// The length and the kept places of each of [`PORT_LETTERS`].
    port_axes: Vec<(usize, Places)>,
    /// Among the ports that those leave.
    ports: Places,
}

impl Selection {
    pub fn new(axes: &Axes, take: &[Slice]) -> Read<Self> {
        let slice = |letter| {
            take.iter()
                .copied()
                .find(|slice| slice.letter == letter)
                .unwrap_or(Slice::whole(letter))
        };
        let along = |letter| slice(letter).places(axes.length(letter));
        let port_axis = |letter| {
            let places = if letter == 't' {
                Slice::whole('t').places(axes.length('t'))
            } else {
                along(letter)
            };
            Ok((axes.length(letter), places?))
        };
        let port_axes: Vec<_> = PORT_LETTERS.into_iter().map(port_axis).collect::<Read<_>>()?;
        let ports = port_axes
            .iter()
            .fold(1, |ports: usize, (_, places)| ports.saturating_mul(places.len()));
        Ok(Self {
            whole: shape_of(axes),
            samples: along('s')?,
            frequencies: along('f')?,
            receivers: along('r')?,
            ports: slice('t').places(ports)?,
            port_axes,
        })
    }

    /// The shape of what is kept.
    pub fn shape(&self) -> SetShape {
        let [samples, frequencies, receive_antennas, antennas] =
            [&self.samples, &self.frequencies, &self.receivers, &self.ports]
                .map(ExactSizeIterator::len);
        SetShape::new(samples, frequencies, receive_antennas, antennas)
    }

    /// The samples that are kept.
    pub fn samples(&self) -> Places {
        self.samples.clone()
    }

    /// NR's `[N1, N2]`, if the letters give the whole panel. Without polarisations, its left and
    /// right halves stand for them.
    pub fn panel(&self) -> Option<[usize; 2]> {
        let [polarisations, columns, others, rows] =
            [0, 1, 2, 3].map(|at| self.port_axes[at].1.len());
        let halves = polarisations * columns;
        (others == 1
            && polarisations <= 2
            && halves.is_multiple_of(2)
            && halves * rows == self.ports.len())
        .then_some([halves / 2, rows])
    }

    /// Where each kept entry lies in a whole sample. `None` if all are kept.
    pub fn entries(&self) -> Option<Vec<u32>> {
        let SetShape { receive_antennas, antennas, .. } = self.whole;
        let ports = self.port_axes.iter().fold(vec![0], |slower, (length, places)| {
            slower
                .into_iter()
                .flat_map(|port| places.clone().map(move |place| port * length + place))
                .collect()
        });
        let rows = self.frequencies.clone().flat_map(|frequency| {
            self.receivers.clone().map(move |row| frequency * receive_antennas + row)
        });
        let ports = &ports;
        let entries = rows
            .flat_map(|row| self.ports.clone().map(move |at| (row * antennas + ports[at]) as u32));
        (self.shape().sample_size() < self.whole.sample_size()).then(|| entries.collect())
    }
}
