//! A table of channels. Its headings say which columns are entries, and which axis each index counts.

use super::columns::{self, Column};
use super::sheet::{self, Sheet};
use super::{cells, list, weights};
use crate::files::read::arrays::Tool;
use crate::files::read::grid::Grid;
use crate::files::read::{ReadError, Remarks, SetOptions, UploadOptions, names};

/// The words of headings that name a set's axes. `t` is last, since "rx antenna" is not one.
const AXIS_WORDS: [(char, &str); 4] = [
    ('s', "s sample snapshot packet user ue drop realization realisation frame time slot"),
    ('f', "f freq frequency subcarrier carrier sc subband tone rb prb"),
    ('r', "r rx nr receive receiver"),
    ('t', "t tx nt transmit transmitter port antenna ant"),
];

/// Beside one of these, an antenna is the user's, which receives.
const USER_WORDS: [&str; 3] = ["ue", "user", "ms"];

/// The letter of the axis that `heading` names.
fn axis_of(heading: &str) -> Option<char> {
    let words = names::words(heading);
    let is_named = |(_, known): &&(char, &str)| {
        words.iter().any(|word| known.split(' ').any(|known| known == word))
    };
    let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
    if has(&USER_WORDS) && has(&["antenna", "ant", "port"]) && !has(&["tx"]) {
        return Some('r');
    }
    // "ue_rx" names a receive antenna, so a word for samples counts only alone.
    AXIS_WORDS[1..]
        .iter()
        .find(is_named)
        .or(AXIS_WORDS[..1].iter().find(is_named))
        .map(|(letter, _)| *letter)
}

/// The entries in `text`, with the letters of their axes if headings name them.
pub fn read(text: &str, options: &SetOptions, remarks: &mut Remarks) -> Result<Grid, ReadError> {
    let (mut rows, was_wrapped) = cells::rows(text)?;
    rows.iter_mut().for_each(|row| row.may_hold_nan = true);
    // What the steps for codebooks warn of comes with parameters that only a codebook has.
    let mut of_table = Remarks::default();
    let mut sheet = sheet::read(&rows, cells::comment_header(text), &mut of_table)?;
    drop(rows);
    let grid = match headed_list(&sheet, &mut of_table)? {
        Some(grid) => {
            let letters = grid.stated_axes.as_deref().unwrap_or_default();
            if options.axes.is_none()
                && "frt".chars().any(|letter| letters.matches(letter).count() > 1)
            {
                remarks.warnings.push(format!(
                    "Two headings seem to name one axis, so they were merged, as axes={letters}; \
                 check that, and give axes."
                ));
            }
            grid
        }
        None => {
            pass_over_real_columns(&mut sheet.columns, options, remarks);
            let has_two_numbers = |column: &Column| {
                column
                    .name
                    .split(|c: char| !c.is_ascii_digit())
                    .filter(|run| !run.is_empty())
                    .count()
                    > 1
            };
            let is_flattened =
                sheet.columns.last().is_some_and(has_two_numbers) && options.shape.is_none();
            let grid = weights(sheet, was_wrapped, &UploadOptions::default(), &mut of_table)?;
            if is_flattened {
                remarks.warnings.push("The headings have several numbers each, but the columns were read as one axis; \
                 split it with shape, and give axes.".into());
            }
            if grid.array.shape.len() > 2 && grid.listed.is_empty() && options.axes.is_none() {
                remarks.warnings.push("The headings do not say what each index counts, so they were read by position; \
                 check that, and give axes.".into());
            }
            Grid { stated_axes: None, ..grid }
        }
    };
    remarks.notes.extend(of_table.notes.iter().map(|note| note.replace("weights", "channels")));
    let doubts = of_table.warnings.iter().filter_map(|warning| warning.split(';').next());
    remarks.warnings.extend(doubts.map(|doubt| {
        format!("{}; an .npy or .mat file would leave no doubt.", doubt.trim_end_matches('.'))
    }));
    Ok(grid)
}

/// Takes out the real columns, such as positions, that stand beside complex ones under other headings.
fn pass_over_real_columns(columns: &mut Vec<Column>, options: &SetOptions, remarks: &mut Remarks) {
    let stems: Vec<String> = columns
        .iter()
        .filter(|column| column.is_complex && !column.is_imaginary)
        .map(|column| names::stem(&column.name))
        .collect();
    let Some(stem) = stems.first() else { return };
    let is_stranger = |column: &mut Column| {
        let own = names::stem(&column.name);
        let is_index = column.is_whole()
            && (columns::role(&column.name).is_some()
                || column.distinct() > 1 && column.is_wheel());
        !column.is_complex
            && !own.is_empty()
            && own != *stem
            && !is_index
            && stems.iter().all(|other| other == stem)
    };
    let strangers: Vec<String> =
        columns.extract_if(.., is_stranger).map(|column| column.title()).collect();
    if !strangers.is_empty() {
        let titles = strangers[..strangers.len().min(8)].join(", ");
        remarks.notes.push(format!(
            "Real numbers, not channels, are in column {titles}, and were passed over."
        ));
    }
    let is_doubtful = |column: &&Column| {
        !column.is_complex
            && !column.is_whole()
            && (stem.is_empty() || names::stem(&column.name) != *stem)
    };
    if let Some(column) = columns.iter().find(is_doubtful).filter(|_| options.take.is_empty()) {
        remarks.warnings.push(format!(
            "Column {} is real beside complex ones, and was read as an antenna; if it is \
                 something else, leave it out with take.",
            column.title()
        ));
    }
}

/// `column` with each value replaced by its rank, since carriers may be numbered from -28, and samples by their time.
fn ranked(column: &Column) -> Column {
    let mut distinct: Vec<f64> = column.values.iter().map(|value| value.re).collect();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    let rank = |value: &crate::matrix::Cx| {
        (distinct.partition_point(|other| *other < value.re) as f64).into()
    };
    Column { values: column.values.iter().map(rank).collect(), ..column.clone() }
}

/// The array of a table whose lines are placed by columns such as `sample`, `tx` and `rx`, if it is one.
fn headed_list(sheet: &Sheet, remarks: &mut Remarks) -> Result<Option<Grid>, ReadError> {
    let axis = |column: &Column| {
        let is_alone = sheet
            .columns
            .iter()
            .filter(|other| names::stem(&other.name) == names::stem(&column.name))
            .count()
            == 1;
        let is_part = names::words(&column.name).iter().any(|word| {
            names::PARTS[..4].iter().any(|(real, imaginary)| word == real || word == imaginary)
        });
        let is_count = column.values.iter().all(|value| value.re.fract() == 0.0);
        axis_of(&column.name).filter(|letter| {
            is_alone && !is_part && !column.is_complex && (is_count || "sf".contains(*letter))
        })
    };
    let (mut indices, mut letters, mut rest) = (Vec::new(), String::new(), Vec::new());
    for column in &sheet.columns {
        match axis(column) {
            Some(letter) => {
                indices.push(ranked(column));
                letters.push(letter);
            }
            None => rest.push(column.clone()),
        }
    }
    let places_lines = |(index, letter): (&Column, char)| {
        letter != 's' && (2..sheet.lines.len()).contains(&index.distinct())
    };
    if !letters.contains('s') || !indices.iter().zip(letters.chars()).any(places_lines) {
        return Ok(None);
    }
    // Lines that these indices cannot tell apart have another, under a heading that is not known.
    if indices.iter().map(|index| index.distinct() as f64).product::<f64>() * 2.0
        <= sheet.lines.len() as f64
    {
        return Ok(None);
    }
    let entries = match columns::by_parts(&rest, remarks)? {
        Some(sorted) => sorted.weights,
        None => {
            rest.into_iter().filter(|column| column.is_complex && !column.is_imaginary).collect()
        }
    };
    let across = entries
        .first()
        .and_then(|first| axis_of(&first.name))
        .filter(|letter| !letters.contains(*letter));
    match (entries.len(), across.or((!letters.contains('t')).then_some('t'))) {
        (0, _) | (2.., None) => return Ok(None),
        (1, _) => {}
        (_, letter) => letters.extend(letter),
    }
    let titles: Vec<String> = indices.iter().map(Column::title).collect();
    remarks.notes.push(format!("The headings of column {} name the axes.", titles.join(", ")));
    let array = list::arrange(&indices, &entries, &sheet.lines)?;
    Ok(Some(Grid { stated_axes: Some(letters), ..Grid::new(array, true, Tool::NumPy) }))
}
