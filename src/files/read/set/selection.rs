//! The samples, frequencies and antennas that `take` and `ports` keep.

use std::collections::BTreeSet;

use super::layout::{PORT_LETTERS, shape_of};
use crate::channel::SetShape;
use crate::files::read::axes::Axes;
use crate::files::read::shaping::{Places, Slice};
use crate::files::read::{SetOptions, entry_count};
use crate::spec::fields::{Read, SpecError};

/// What is kept along each axis of a set.
pub struct Selection {
    /// That of what is kept.
    pub shape: SetShape,
    axes: Axes,
    /// Along `s`, `u`, `n`, `f` and `r`.
    places: Vec<Places>,
    /// Along each of [`PORT_LETTERS`], with all of `t`.
    port_places: Vec<Places>,
    /// Those that `take` keeps of `t`, among the ports that the others leave.
    among_ports: Places,
    listed_ports: Option<Vec<usize>>,
}

/// The positions of the entries at `places` along axes of these `lengths`.
fn positions(
    lengths: impl IntoIterator<Item = usize>,
    places: impl IntoIterator<Item = Vec<usize>>,
) -> Vec<usize> {
    lengths.into_iter().zip(places).fold(vec![0], |slower, (length, places)| {
        slower.iter().flat_map(|at| places.iter().map(move |place| at * length + place)).collect()
    })
}

impl Selection {
    pub fn new(
        axes: &Axes,
        SetOptions { take, ports, interval_ms, .. }: &SetOptions,
    ) -> Read<Self> {
        let along = |letter| {
            Slice::places(if letter == 't' { &[] } else { take }, letter, axes.length(letter))
        };
        let places: Vec<_> = "sunfr".chars().map(along).collect::<Read<_>>()?;
        let port_places: Vec<_> = PORT_LETTERS.into_iter().map(along).collect::<Read<_>>()?;
        let left = entry_count(&Vec::from_iter(port_places.iter().map(Places::len)));
        let (among_ports, antennas) = (Slice::places(take, 't', left)?, shape_of(axes).antennas);
        if let Some(past) = ports.iter().flatten().find(|port| **port >= antennas) {
            let allowed = format!("the file has {antennas} transmit antennas, which count from 0");
            return Err(SpecError::new("ports", format!("has {past}, but {allowed}")));
        }
        if ports.is_some() && among_ports.len() < antennas {
            let complaint = "lists all the transmit antennas to keep; leave them out of take";
            return Err(SpecError::new("ports", complaint));
        }
        let [drops, users, instants, frequencies, receive_antennas] =
            [0, 1, 2, 3, 4].map(|at| places[at].len());
        let interval_ms =
            match (places[2].clone().take(2).collect::<Vec<_>>().as_slice(), interval_ms) {
                ([first, second], Some(interval)) => Some((second - first) as f64 * interval),
                ([_, _], None) => {
                    return Err(SpecError::new(
                        "interval_ms",
                        "is missing; give the time from one instant of the axis n to the next",
                    ));
                }
                (_, Some(_)) if axes.positions('n').is_empty() => {
                    return Err(SpecError::new(
                        "interval_ms",
                        format!(
                            "has no effect with {}; mark the axis of instants n",
                            axes.parameter()
                        ),
                    ));
                }
                _ => None,
            };
        let (samples, antennas) =
            (drops.saturating_mul(users), ports.as_ref().map_or(among_ports.len(), Vec::len));
        let shape = SetShape {
            samples,
            users,
            instants,
            interval_ms,
            frequencies,
            receive_antennas,
            antennas,
        };
        let (axes, listed_ports) = (axes.clone(), ports.clone());
        Ok(Self { shape, axes, places, port_places, among_ports, listed_ports })
    }

    /// The samples that are kept.
    pub fn samples(&self) -> impl Iterator<Item = usize> {
        let users = self.axes.length('u');
        let of_drop = move |drop| self.places[1].clone().map(move |user| drop * users + user);
        self.places[0].clone().flat_map(of_drop)
    }

    /// For each port that is kept, its antenna in the file.
    pub fn ports(&self) -> Vec<usize> {
        self.listed_ports.clone().unwrap_or_else(|| {
            let lengths = PORT_LETTERS.map(|letter| self.axes.length(letter));
            let left = positions(lengths, self.port_places.iter().cloned().map(Vec::from_iter));
            self.among_ports.clone().map(|at| left[at]).collect()
        })
    }

    /// NR's `[N1, N2]`, if the letters put these of the file's `antennas` on a full and even grid.
    /// Without polarisations, its left and right halves stand for them.
    pub fn panel(&self, antennas: &[usize]) -> Option<[usize; 2]> {
        let lengths = PORT_LETTERS.map(|letter| self.axes.length(letter));
        let places = [0, 1, 2, 3].map(|axis| {
            let place = |at: &usize| at / entry_count(&lengths[axis + 1..]) % lengths[axis];
            Vec::from_iter(BTreeSet::from_iter(antennas.iter().map(place)))
        });
        let is_even = places.iter().all(|x| x.windows(3).all(|x| x[0] + x[2] == 2 * x[1]));
        let [polarisations, columns, others, rows] = places.each_ref().map(Vec::len);
        let halves = polarisations * columns;
        let is_grid = is_even && others == 1 && positions(lengths, places) == antennas;
        (is_grid && polarisations <= 2 && halves.is_multiple_of(2)).then_some([halves / 2, rows])
    }

    /// Where each kept entry lies in a whole sample. `None` if all are kept, and in place.
    pub fn entries(&self) -> Option<Vec<usize>> {
        let whole = shape_of(&self.axes);
        let places = self.places[2..].iter().cloned().map(Vec::from_iter).chain([self.ports()]);
        (self.listed_ports.is_some() || self.shape.sample_size() < whole.sample_size()).then(|| {
            positions(
                [whole.instants, whole.frequencies, whole.receive_antennas, whole.antennas],
                places,
            )
        })
    }
}
