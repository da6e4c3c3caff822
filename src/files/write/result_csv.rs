//! Results as CSV.

use serde_json::Value;

use super::table::{Row, Table};

/// A header and a line for each row. What was not measured is empty.
pub fn write(table: &Table) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let cells = |row: &Row| table.columns.iter().map(|name| cell(row.get(name))).collect();
    for record in [table.columns.clone()].into_iter().chain(table.rows.iter().map(cells)) {
        writer.write_record(record).expect("every line has a cell for each column");
    }
    writer.into_inner().expect("writing to memory cannot fail")
}

fn cell(value: Option<&Value>) -> String {
    match value {
        Some(Value::Number(number)) => match number.as_f64().filter(|_| number.is_f64()) {
            Some(real) => format!("{real:?}").trim_end_matches(".0").into(),
            None => number.to_string(),
        },
        Some(Value::String(text)) => inert(text),
        _ => String::new(),
    }
}

/// `text`, marked so that a spreadsheet does not run it as a formula.
fn inert(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula { format!("'{text}") } else { text.into() }
}
