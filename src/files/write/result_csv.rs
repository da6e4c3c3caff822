//! Results as CSV.

use super::table::{Column, Table};

/// A header and a line for each row. What was not measured is empty.
pub fn write(table: &Table) -> Vec<u8> {
    let write = || -> csv::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(table.columns.iter().map(|(name, _)| name))?;
        for row in 0..table.rows {
            writer.write_record(
                table.columns.iter().map(|(_, column)| cell(column, row).unwrap_or_default()),
            )?;
        }
        Ok(writer.into_inner().map_err(csv::IntoInnerError::into_error)?)
    };
    write().expect("writing to memory cannot fail")
}

fn cell(column: &Column, row: usize) -> Option<String> {
    match column {
        Column::Numbers(values) => {
            values[row].map(|value| format!("{value:?}").trim_end_matches(".0").into())
        }
        Column::Counts(values) => values[row].map(|count| count.to_string()),
        Column::Texts(texts) => texts[row].as_deref().map(inert),
    }
}

/// `text`, marked so that a spreadsheet does not run it as a formula.
fn inert(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula { format!("'{text}") } else { text.into() }
}
