//! A result as columns, from which the CSV, `.mat` and `.npz` files are made.

use serde_json::{Map, Value, json};

use super::codebook::arranged;
use crate::files::array::{Array, Convention, Variable};
use crate::matrix::Cx;
use crate::study::result::{mean_eigenvalues, provenance};
use crate::study::{Crossing, Curve, DesignedCodebook, Findings, JobResult, Level};

/// The columns that hold text, which cannot be told from a column that is empty.
const TEXT_COLUMNS: [&str; 7] =
    ["label", "id", "stop", "codebook", "warning", "channel_set", "uplink_modulation"];

/// A design's first columns, which are written even if it has no codebook yet.
const DESIGN_COLUMNS: [&str; 6] = ["id", "rho", "eta", "objective", "objective_error", "pep_bound"];

/// What the column of each of `rate_percentiles` starts with.
const PERCENTILE: &str = "rate_p";

/// Cells by column. What was not measured is null.
pub type Row = Map<String, Value>;

/// A row for each point, or for each designed codebook. Scripts count columns, so new ones go last.
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Row>,
}

impl Table {
    pub fn new(result: &JobResult) -> Self {
        Self::of_rows(match &result.findings {
            Findings::Design { codebooks } => codebooks.iter().map(design_row).collect(),
            _ => result.curves().iter().flat_map(curve_rows).collect(),
        })
    }

    /// The points of `curves` from any jobs, each of which comes after its job's id and its legend.
    pub fn of_curves(curves: &[(&str, String, &Curve)]) -> Self {
        let rows = curves.iter().flat_map(|(job, legend, curve)| {
            let source = [("job".into(), json!(job)), ("legend".into(), json!(legend))];
            curve_rows(curve).map(move |row| source.clone().into_iter().chain(row).collect())
        });
        Self::of_rows(rows.collect())
    }

    fn of_rows(rows: Vec<Row>) -> Self {
        let columns = match rows.iter().max_by_key(|row| row.len()) {
            Some(fullest) => {
                let all: Row = [fullest]
                    .into_iter()
                    .chain(&rows)
                    .flat_map(Row::keys)
                    .map(|name| (name.clone(), Value::Null))
                    .collect();
                all.into_iter().map(|(name, _)| name).collect()
            }
            None => DESIGN_COLUMNS.map(String::from).into(),
        };
        Self { columns, rows }
    }
}

fn curve_rows(curve: &Curve) -> impl Iterator<Item = Row> {
    curve.points.iter().enumerate().map(|(at, point)| {
        let exact =
            |values: &Option<Vec<Option<f64>>>| json!(values.as_ref().and_then(|all| all.get(at)));
        let mut row = Row::from_iter([("label".into(), json!(curve.label))]);
        let mut fields = point.fields().into_iter().peekable();
        // The curve's own columns keep their places, ahead of the points' later fields.
        row.extend(std::iter::from_fn(|| fields.next_if(|(name, _)| name != "rank")));
        row.insert("closed_form".into(), exact(&curve.closed_form));
        match row.contains_key("outage") {
            true => row.insert("closed_form_outage".into(), exact(&curve.closed_form_outage)),
            false => row.insert("bits_per_slot".into(), json!(curve.bits_per_slot)),
        };
        for (name, value) in fields {
            let rates = value.as_array().into_iter().flatten().cloned();
            let columns = (0..).map(|percent| format!("{PERCENTILE}{percent}"));
            match name.as_str() {
                "rate_percentiles" => row.extend(columns.zip(rates)),
                _ => row.extend([(name, value)]),
            }
        }
        row
    })
}

fn design_row(codebook: &DesignedCodebook) -> Row {
    let DesignedCodebook { id, rho, eta, objective, objective_error, pep_bound, .. } = codebook;
    let numbers = [rho.as_f64(), *eta, Some(*objective), Some(*objective_error), *pep_bound];
    let cells = [json!(id)].into_iter().chain(numbers.map(Value::from));
    let mut row: Row = DESIGN_COLUMNS.map(String::from).into_iter().zip(cells).collect();
    for (rank, mean) in mean_eigenvalues(codebook).into_iter().enumerate() {
        row.insert(format!("eigenvalue_{}", rank + 1), mean.into());
    }
    row.insert("uplink_snr_db".into(), rho["uplink_snr_db"].clone());
    row.insert("training_objective".into(), json!(codebook.training_objective));
    row.insert("channel_set".into(), json!(codebook.channel_set));
    row
}

fn real(shape: &[usize], values: impl Iterator<Item = Option<f64>>) -> Variable {
    let entries = values.map(|value| value.unwrap_or(f64::NAN)).collect();
    Variable::Real(Array { shape: shape.into(), entries })
}

fn cell<'a>(row: Option<&'a Row>, column: &str) -> &'a Value {
    row.and_then(|row| row.get(column)).unwrap_or(&Value::Null)
}

fn texts(entries: Vec<String>) -> Variable {
    Variable::Texts(Array { shape: vec![entries.len()], entries })
}

/// What the `.mat` and `.npz` files hold: each column as a curves by points array, or for a design
/// as a list, with NaN for what was not measured.
pub fn variables(result: &JobResult, convention: Convention) -> Vec<(String, Variable)> {
    let (table, curves) = (Table::new(result), result.curves());
    let (shape, cells, mut variables) = match &result.findings {
        Findings::Design { codebooks } => {
            let cells = table.rows.iter().map(Some).collect();
            (vec![codebooks.len()], cells, of_designs(codebooks, convention))
        }
        _ => {
            let width = curves.iter().map(|curve| curve.points.len()).max().unwrap_or(0);
            let (mut rows, mut cells) = (table.rows.iter(), Vec::new());
            for curve in curves {
                cells.extend(rows.by_ref().take(curve.points.len()).map(Some));
                cells.extend(vec![None; width - curve.points.len()]);
            }
            (vec![curves.len(), width], cells, of_curves(curves))
        }
    };
    let (percentiles, others): (Vec<_>, Vec<_>) =
        table.columns.iter().partition(|name| name.starts_with(PERCENTILE));
    if !percentiles.is_empty() {
        let values = cells.iter().flat_map(|row| percentiles.iter().map(|name| cell(*row, name)));
        let shape = [&shape[..], &[percentiles.len()]].concat();
        variables.push(("rate_percentiles".into(), real(&shape, values.map(Value::as_f64))));
    }
    for name in others.into_iter().filter(|name| *name != "label" && *name != "bits_per_slot") {
        let column = cells.iter().map(|row| cell(*row, name));
        let variable = if TEXT_COLUMNS.contains(&name.as_str()) {
            let entries = column.map(|cell| cell.as_str().unwrap_or_default().into()).collect();
            Variable::Texts(Array { shape: shape.clone(), entries })
        } else {
            real(&shape, column.map(Value::as_f64))
        };
        variables.push((name.clone(), variable));
    }
    for (name, level) in [("notes", Level::Note), ("warnings", Level::Warning)] {
        variables.push((name.into(), texts(result.remarks_of(level).collect())));
    }
    variables.extend(provenance(result).map(|(name, text)| (name.into(), Variable::Text(text))));
    variables
}

fn of_curves(curves: &[Curve]) -> Vec<(String, Variable)> {
    let targets = curves.first().map_or(&[][..], |curve| &curve.at_target);
    let by_curve = |of: fn(&Curve) -> Option<f64>| real(&[curves.len()], curves.iter().map(of));
    let by_target = |of: fn(&Crossing) -> Option<f64>| {
        let row = |curve: &Curve| -> Vec<_> {
            (0..targets.len()).map(|at| of(curve.at_target.get(at)?)).collect()
        };
        real(&[curves.len(), targets.len()], curves.iter().flat_map(row))
    };
    let variables = [
        ("labels", texts(curves.iter().map(|curve| curve.label.clone()).collect())),
        ("diversity", by_curve(|curve| curve.diversity)),
        ("diversity_error", by_curve(|curve| curve.diversity_error)),
        ("bits_per_slot", by_curve(|curve| curve.bits_per_slot)),
        ("targets", real(&[targets.len()], targets.iter().map(|one| one.rate.or(one.ber)))),
        ("target_snr_db", by_target(|crossing| crossing.snr_db)),
        ("target_ebn0_db", by_target(|crossing| crossing.ebn0_db)),
        ("target_error_db", by_target(|crossing| crossing.error_db)),
        ("target_gain_db", by_target(|crossing| crossing.gain_db)),
    ];
    variables.map(|(name, variable)| (name.into(), variable)).into()
}

fn of_designs(codebooks: &[DesignedCodebook], convention: Convention) -> Vec<(String, Variable)> {
    let (count, dimension) = codebooks.first().map_or((0, 0), |first| {
        (first.eigenvalues.len(), first.eigenvalues.first().map_or(0, Vec::len))
    });
    let eigenvalues = codebooks.iter().flat_map(|codebook| codebook.eigenvalues.concat()).map(Some);
    let mut variables =
        vec![("eigenvalues".into(), real(&[codebooks.len(), count, dimension], eigenvalues))];
    // One array of them all would be read back as one large codebook.
    for (at, codebook) in codebooks.iter().enumerate() {
        let number = if codebooks.len() == 1 { String::new() } else { format!("_{}", at + 1) };
        let listed = precoders(codebook, convention).map(|array| vec![("precoders", array)]);
        let staged = || codebook.staged.as_ref().map(super::staged::variables);
        let joint = || codebook.joint.as_deref().map(super::joint::variables);
        let Some(mut own) = listed.or_else(staged).or_else(joint) else { continue };
        for (name, value) in [
            ("encoder", &codebook.encoder),
            ("trained_on", &codebook.trained_on),
            ("designed_for", &codebook.designed_for),
        ] {
            own.extend(value.as_ref().map(|value| (name, Variable::Text(value.to_string()))));
        }
        variables.extend(own.into_iter().map(|(name, one)| (format!("{name}{number}"), one)));
    }
    variables
}

/// As a codebook's own export has them, if it has any.
fn precoders(codebook: &DesignedCodebook, convention: Convention) -> Option<Variable> {
    let all = &codebook.precoders;
    let shape = vec![all.len(), all.first()?.len(), all[0].first()?.len()];
    let entries = Vec::from_iter(all.iter().flatten().flatten().map(|[re, im]| Cx::new(*re, *im)));
    let is_even = entries.len() == shape.iter().product::<usize>();
    is_even.then(|| arranged(Array { shape, entries }, convention))
}
