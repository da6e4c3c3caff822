//! The standard codebooks, as specs name them. To add one, write its file and list it here.

use super::{NR_PANELS, antenna_selection, lte, lte_count, nr, nr_fields, subsets};
use crate::link::{MAX_FEEDBACK_BITS, Precoders};
use crate::schemes::Labels;

/// What picks one codebook of a family.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Size {
    pub antennas: usize,
    pub rank: usize,
    /// `[N1, N2]`, for a family that has panels.
    pub panel: [usize; 2],
    /// For a family whose size is free.
    pub bits: Option<usize>,
}

/// Codebooks given by a formula.
#[derive(Debug)]
pub struct Family {
    /// Its `scheme`.
    pub name: &'static str,
    pub title: &'static str,
    /// Its name inside a sentence, such as a legend.
    pub legend: &'static str,
    pub help: &'static str,
    /// The numbers of antennas that it has codebooks for.
    pub antennas: &'static str,
    /// The panels that it has codebooks for, if its antennas form one.
    pub panels: &'static [[usize; 2]],
    /// Whether `feedback_bits` sets its size.
    pub has_free_size: bool,
    /// Whether the last field of its index may be sent for each subband.
    pub has_subband_field: bool,
    /// The names of its index's fields, highest first, if there are several.
    pub field_names: &'static [&'static str],
    /// The sizes of those fields, if there is such a codebook.
    pub fields: fn(&Size) -> Option<Vec<usize>>,
    pub precoders: fn(&Size) -> Precoders,
}

/// Every family.
pub static FAMILIES: [Family; 3] = [
    Family {
        name: "antenna_selection",
        title: "Antenna selection",
        legend: "antenna selection",
        help: "Equal power on `rank` of the antennas.",
        antennas: "2 or more",
        panels: &[],
        has_free_size: true,
        has_subband_field: false,
        field_names: &[],
        fields: |size| Some(vec![selections(size)]).filter(|fields| fields[0] > 1),
        precoders: |size| antenna_selection(size.antennas, size.rank, selections(size)),
    },
    Family {
        name: "lte",
        title: "LTE",
        legend: "LTE",
        help: "3GPP TS 36.211, for 2 or 4 antennas.",
        antennas: "2, 4",
        panels: &[],
        has_free_size: false,
        has_subband_field: false,
        field_names: &[],
        fields: |size| lte_count(size.antennas, size.rank).map(|count| vec![count]),
        precoders: |size| lte(size.antennas, size.rank),
    },
    Family {
        name: "nr",
        title: "NR Type I",
        legend: "NR Type I",
        help: "3GPP TS 38.214 Type I, single panel, mode 1.",
        antennas: "2, 4, 8, 12, 16, 24, 32",
        panels: &NR_PANELS,
        has_free_size: false,
        has_subband_field: true,
        field_names: &["i11", "i12", "i13", "i2"],
        fields: |&Size { antennas, rank, panel, .. }| {
            let fits = NR_PANELS.contains(&panel) && 2 * panel[0] * panel[1] == antennas;
            fits.then(|| nr_fields(panel, rank))?.map(Vec::from)
        },
        precoders: |size| nr(size.panel, size.rank),
    },
];

/// The subsets that are used. By default, one layer has as many as fill their bits, and more have all.
fn selections(size: &Size) -> usize {
    let all = if size.rank <= size.antennas { subsets(size.antennas, size.rank) } else { 1 };
    let usual = if size.rank == 1 { all.ilog2() as usize } else { MAX_FEEDBACK_BITS };
    all.min(1 << size.bits.unwrap_or(usual))
}

impl Family {
    /// The feedback bits of the codebook of this size, if there is one.
    pub fn bits(&self, size: &Size) -> Option<usize> {
        (self.fields)(size).map(|fields| Labels::bits_of(&fields))
    }
}
