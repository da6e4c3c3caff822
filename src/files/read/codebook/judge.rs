//! Picks one reading of an array, and warns of the others that are as likely.

use super::reading::{self, Reading};
use crate::files::read::arrays::Tool;
use crate::files::read::axes::Axes;
use crate::files::read::grid::Grid;
use crate::files::read::options::Parts;
use crate::files::read::{ReadError, Remarks, UploadOptions, describe};
use crate::matrix::{Cx, Matrix};
use crate::study::SpecError;

/// The most antennas that 0.1.0 took.
const ESTABLISHED_ANTENNAS: usize = 32;

/// A reading that fits, with what it gives.
struct Candidate {
    reading: Reading,
    matrices: Vec<Matrix>,
    /// Codebooks are saved normalised, so precoders of one power speak for a reading.
    has_equal_powers: bool,
}

impl Candidate {
    fn new(reading: Reading, entries: &[Cx]) -> Self {
        let matrices = reading.matrices(entries);
        // Three digits are enough to tell, unless so few powers could agree by chance.
        let tolerance = if matrices.len() < 4 { 2e-3 } else { 1e-2 };
        let first = matrices[0].norm_squared();
        let has_equal_powers =
            matrices.iter().all(|p| (p.norm_squared() / first - 1.0).abs() < tolerance);
        Self { reading, matrices, has_equal_powers }
    }

    /// The lower, the likelier.
    fn rank(&self) -> (u8, bool, u8) {
        (self.reading.doubt() / 2, !self.has_equal_powers, self.reading.doubt())
    }

    /// What readings that differ only in the order of their axes have in common.
    fn kind(&self) -> (bool, Option<Parts>, bool) {
        (self.reading.is_blocks, self.reading.split, self.reading.axes.has_parts())
    }
}

/// The precoders in `grid`.
pub fn precoders(
    grid: &Grid,
    options: &UploadOptions,
    remarks: &mut Remarks,
) -> Result<Vec<Matrix>, ReadError> {
    let is_sequence = is_sequence(grid, options);
    let all =
        if is_sequence { sequence_readings(grid, options)? } else { readings(grid, options)? };
    let usual = all.first().map(|reading| reading.axes.clone());
    let fitting = fitting(all, grid, options)?;
    let mut candidates: Vec<_> =
        fitting.into_iter().map(|x| Candidate::new(x, &grid.array.entries)).collect();
    let is_usual = |candidate: &Candidate| Some(&candidate.reading.axes) == usual.as_ref();
    let at = match established(&candidates, grid, options)? {
        Some(at) if !is_sequence => at,
        _ if is_sequence && options.rows.is_some() => 0,
        _ if is_usual(&candidates[0])
            && candidates[0].has_equal_powers
            && grid.listed.is_empty() =>
        {
            0
        }
        _ => choose(&candidates, is_usual(&candidates[0]), options),
    };
    let chosen = candidates.remove(at);
    remarks.notes.push(format!("Read as {}.", chosen.reading.phrase()));
    candidates.retain(|other| other.reading.size()[1] > 1 && other.matrices != chosen.matrices);
    let mut warned = Vec::new();
    candidates.sort_by_key(Candidate::rank);
    for other in &candidates {
        let is_rival = match other.kind() == chosen.kind() {
            _ if is_sequence && !other.reading.is_blocks => {
                other.has_equal_powers && !chosen.has_equal_powers
            }
            true => is_rival_order(other, &chosen, is_usual(other), options),
            false => is_rival_kind(other, &chosen, grid),
        };
        let is_told =
            |told: &&Candidate| told.kind() == other.kind() || told.matrices == other.matrices;
        if is_rival && !warned.iter().any(is_told) {
            warned.push(other);
            let (phrase, selector) = (other.reading.phrase(), &other.reading.selector);
            remarks
                .warnings
                .push(format!("The file can also be read as {phrase}; for that, give {selector}."));
        }
    }
    if may_be_pairs(&chosen, grid, options) {
        let warning = "If each line is one entry's real and imaginary part, give the antennas \
            in the parameter rows, with parts=alternating.";
        remarks.warnings.push(warning.into());
    }
    Ok(chosen.matrices)
}

/// Whether the grid is beams one after another: one vector, or a line for each entry's two parts.
fn is_sequence(grid: &Grid, options: &UploadOptions) -> bool {
    let is_open = options.axes.is_none() && grid.stated_axes.is_none() && grid.listed.is_empty();
    let is_parts = |rows: usize| {
        (rows != 2 || options.parts == Some(Parts::Alternating))
            && options.parts != Some(Parts::None)
    };
    is_open
        && match grid.array.shape[..] {
            [] | [_] | [_, 1] | [1, _] => true,
            [lines, 2] if !grid.is_complex && grid.block_height.is_none() => {
                options.rows.is_some_and(|rows| is_parts(rows) && lines > rows)
            }
            _ => false,
        }
}

fn sequence_readings(grid: &Grid, options: &UploadOptions) -> Result<Vec<Reading>, ReadError> {
    let (count, mut blocks) = (grid.array.entries.len(), reading::of_blocks(grid));
    // Two blocks of real numbers may be a packing's halves.
    blocks.retain(|x| x.axes.letters == "knl" && (grid.is_complex || x.size()[0] > 2));
    let Some(rows) = options.rows else {
        return if !blocks.is_empty() {
            Ok(blocks)
        } else {
            Err(ReadError::invalid(format!(
                "a column of {count} numbers is ambiguous; give the length of its vectors in the parameter rows"
            )))
        };
    };
    let mut readings = reading::of_sequence(count, rows, !grid.is_complex);
    let is_pairs = matches!(grid.array.shape[..], [lines, 2] if lines > 1);
    let wanted = match options.parts {
        _ if is_pairs => Some(Parts::Alternating),
        _ if grid.is_complex => None,
        Some(Parts::None) => None,
        given => given.or(Some(Parts::Halves)),
    };
    readings.retain(|reading| reading.split == wanted || (options.parts.is_none() && !is_pairs));
    if readings.first().is_none_or(|reading| reading.split != wanted) {
        let per_vector = if wanted.is_some() { 2 * rows } else { rows };
        return Err(ReadError::invalid(format!(
            "with the parameter rows={rows} each vector takes {per_vector} numbers, and there are {count}"
        )));
    }
    Ok([readings, blocks].concat())
}

/// The readings that the options leave open, the usual one first.
fn readings(grid: &Grid, options: &UploadOptions) -> Result<Vec<Reading>, ReadError> {
    let (shape, is_real) = (&grid.array.shape, !grid.is_complex);
    let mut readings = match options.axes.as_ref().or(grid.stated_axes.as_ref()) {
        Some(letters) => vec![Reading::new(given_axes(letters, grid)?)],
        None => {
            [reading::of_shape(shape, &grid.listed, grid.tool, is_real), reading::of_blocks(grid)]
                .concat()
        }
    };
    match options.parts {
        Some(Parts::None) if readings.len() > 1 => readings.retain(|x| !x.axes.has_parts()),
        Some(parts @ (Parts::Alternating | Parts::Halves)) if is_real => {
            // An axis of 2 that is already taken for the parts needs no cutting.
            let whole =
                readings.iter().filter(|x| readings.len() == 1 && x.axes.has_parts()).cloned();
            readings = whole.chain(reading::splits(&readings, parts)).collect();
        }
        None if is_real && readings.len() > 1 => {
            let usual: Vec<Reading> =
                readings.iter().filter(|x| !x.is_unusual && !x.is_blocks).cloned().collect();
            for parts in [Parts::Alternating, Parts::Halves] {
                let splits = reading::splits(&usual, parts).into_iter();
                // Without `rows` to go by, only the cut that `parts` would make is worth a word.
                readings.extend(splits.take(if options.rows.is_some() { usize::MAX } else { 1 }));
            }
        }
        _ => {}
    }
    Ok(readings)
}

fn given_axes(letters: &str, grid: &Grid) -> Result<Axes, SpecError> {
    let blocks = reading::block_shape(grid).filter(|_| letters.len() == 3);
    let shape = blocks.as_ref().map_or(&grid.array.shape[..], |shape| shape);
    let count = |letter| letters.matches(letter).count();
    if count('k') == 0 || count('n') != 1 || count('l') > 1 {
        let complaint =
            format!("is {letters:?}; allowed: one n, one or more k, and at most one l and one c");
        return Err(SpecError::new("axes", complaint));
    }
    // In JSON, [re, im] is how a number is written, and hardly an axis.
    let omits_pairs = grid.tool == Tool::Json
        && !grid.is_complex
        && shape.get(letters.len()..) == Some(&[2])
        && count('c') == 0;
    Axes::given(&format!("{letters}{}", if omits_pairs { "c" } else { "" }), shape, grid.is_complex)
}

/// Those of `readings` that have the rows asked for and a size that is allowed; at least one.
fn fitting(
    mut readings: Vec<Reading>,
    grid: &Grid,
    options: &UploadOptions,
) -> Result<Vec<Reading>, ReadError> {
    let shape = describe(&grid.array.shape);
    let Some(usual) = readings.first().cloned() else {
        return Err(ReadError::invalid(match options.parts {
            Some(_) => format!(
                "the array is {shape}, and no axis of it can hold two parts; leave out parts"
            ),
            None => format!("the array is {shape}; give its axes in the parameter axes"),
        }));
    };
    readings.retain(|reading| options.rows.is_none_or(|rows| rows == reading.size()[1]));
    let Some(first) = readings.first().cloned() else {
        let (rows, found) = (options.rows.unwrap_or_default(), usual.size()[1]);
        let complaint =
            format!("is {rows}, but the array is {shape}, and its precoders have {found} rows");
        return Err(SpecError::new("rows", complaint).into());
    };
    readings.retain(|reading| reading.fault().is_none());
    // To halve an axis that is too long is too bold a guess.
    if readings.iter().all(|x| x.split.is_some() && first.split.is_none()) {
        let (fault, selector) = (first.fault().unwrap_or_default(), &first.selector);
        let advice = if options.axes.is_none() && grid.stated_axes.is_none() {
            " (for another layout, give the parameter axes, rows or parts)"
        } else {
            ""
        };
        return Err(ReadError::invalid(format!(
            "the array is {shape}, and with {selector} {fault}{advice}"
        )));
    }
    Ok(readings)
}

/// The reading that 0.1.0 gave, which took only powers of two up to 256. It stays the choice, so
/// that a file keeps its meaning and its id from one release to the next.
fn established(
    candidates: &[Candidate],
    grid: &Grid,
    options: &UploadOptions,
) -> Result<Option<usize>, ReadError> {
    let is_told = options.axes.is_some() || options.parts.is_some_and(|parts| parts != Parts::None);
    if is_told || grid.tool == Tool::Json || grid.stated_axes.is_some() || !grid.listed.is_empty() {
        return Ok(None);
    }
    let is_matlab = grid.tool == Tool::Matlab;
    let was_read = |at: &usize| {
        let reading = &candidates[*at].reading;
        let ([count, rows, _], letters) = (reading.size(), reading.axes.letters.as_str());
        let is_usual = letters == if is_matlab { "nk" } else { "kn" }
            || letters == if is_matlab { "nlk" } else { "knl" };
        let is_turned = letters.len() == 2 && (count >= rows || options.rows.is_some());
        count.is_power_of_two() && count <= 256 && !reading.is_blocks && (is_usual || is_turned)
    };
    let is_small = |at: &usize| candidates[*at].reading.size()[1] <= ESTABLISHED_ANTENNAS;
    let read: Vec<usize> = (0..candidates.len()).filter(is_small).filter(was_read).collect();
    // A large array was then read on its side. That stays only if its powers speak for it.
    let is_unit = |usual: &Candidate| {
        usual.has_equal_powers && (usual.matrices[0].norm_squared() - 1.0).abs() < 1e-2
    };
    if !is_small(&0)
        && read
            .first()
            .is_some_and(|at| !candidates[*at].has_equal_powers || is_unit(&candidates[0]))
    {
        return Ok(None);
    }
    if let [first, _] = read[..]
        && let [count, antennas, _] = candidates[first].reading.size()
        && count < antennas
    {
        return Err(ReadError::invalid(format!(
            "the shape {} is ambiguous: give the parameter rows={count} for {antennas} beams of \
            {count} antennas, or rows={antennas} for {count} beams of {antennas} antennas",
            describe(&grid.array.shape)
        )));
    }
    Ok(read.first().copied())
}

/// The usual reading, unless its size is strange or the powers speak for another.
fn choose(candidates: &[Candidate], is_first_usual: bool, options: &UploadOptions) -> usize {
    let first = &candidates[0];
    let rank = |at: &usize| {
        let candidate = &candidates[*at];
        let (strangeness, has_unequal_powers, doubt) = candidate.rank();
        let is_guess = options.parts.is_none() && candidate.reading.split.is_some();
        // Many codebooks have a real first weight, which shows where the imaginary parts are.
        let has_complex_start = is_guess && candidate.matrices.iter().any(|p| p[0].im != 0.0);
        let is_usual = candidate.reading.is_blocks || (*at == 0 && is_first_usual);
        (
            is_guess,
            strangeness,
            has_unequal_powers && !candidate.reading.is_blocks,
            !candidate.reading.is_blocks,
            !is_usual,
            doubt,
            has_complex_start,
        )
    };
    let is_told =
        options.parts.is_some() && first.reading.split.is_some() && first.reading.doubt() < 2;
    if is_told { 0 } else { (0..candidates.len()).min_by_key(rank).unwrap_or(0) }
}

/// Whether the same kind of reading with its axes in another order is as likely as `chosen`.
fn is_rival_order(
    other: &Candidate,
    chosen: &Candidate,
    is_usual: bool,
    options: &UploadOptions,
) -> bool {
    let (doubt, own_doubt) = (other.reading.doubt(), chosen.reading.doubt());
    let is_told = options.parts.is_some() && chosen.reading.split.is_some();
    match (other.has_equal_powers, chosen.has_equal_powers) {
        (false, true) => own_doubt > 1 && doubt < own_doubt,
        (true, false) => doubt <= own_doubt.max(1),
        _ if is_told => doubt < own_doubt,
        _ => is_usual || doubt <= own_doubt,
    }
}

/// Whether a reading that finds blocks or parts where `chosen` does not, or the reverse, is likely.
fn is_rival_kind(other: &Candidate, chosen: &Candidate, grid: &Grid) -> bool {
    let (own, reading) = (&chosen.reading, &other.reading);
    if reading.is_blocks != own.is_blocks && !reading.axes.has_parts() {
        return reading.doubt() < 2 || reading.is_blocks;
    }
    let is_by_convention = grid.tool == Tool::Json && own.axes.letters.ends_with('c');
    let is_needless = reading.split.is_some() && own.axes.has_parts() && own.split.is_none();
    let is_real = !own.axes.has_parts() && is_plainly_real(&chosen.matrices);
    reading.doubt() <= own.doubt().max(1) && !is_by_convention && !is_needless && !is_real
}

/// Whether the weights are those of a Hadamard codebook, or of antenna selection.
fn is_plainly_real(matrices: &[Matrix]) -> bool {
    let size = matrices[0][0].norm_sqr();
    let selects =
        |p: &Matrix| p.column_iter().all(|x| x.iter().filter(|z| **z != Cx::ZERO).count() <= 1);
    matrices.iter().flatten().all(|z| z.norm_sqr() == size) || matrices.iter().all(selects)
}

/// Whether two real columns might list entries, though nothing says how many make a beam.
fn may_be_pairs(chosen: &Candidate, grid: &Grid, options: &UploadOptions) -> bool {
    let is_untold = options.rows.is_none() && options.axes.is_none() && options.parts.is_none();
    let (matrices, is_two_columns) =
        (&chosen.matrices, matches!(grid.array.shape[..], [lines, 2] if lines > 3));
    // Entries of one modulus pass for beams of one power, but no codebook repeats a beam.
    let is_repeated = || matrices.iter().skip(1).any(|p| *p == matrices[0]);
    is_untold
        && is_two_columns
        && !grid.is_complex
        && grid.stated_axes.is_none()
        && grid.block_height.is_none()
        && (!chosen.has_equal_powers || is_repeated())
        && (matrices.len() > 4 || matrices.iter().flatten().any(|z| z.re.fract() != 0.0))
}
