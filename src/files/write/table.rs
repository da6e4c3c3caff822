//! A result as columns, from which the CSV, `.mat` and `.npz` files are made.

use crate::files::array::{Array, Variable, Variables};
use crate::spec::fields::name_of;
use crate::study::result::{mean_eigenvalues, provenance};
use crate::study::{Curve, DesignedCodebook, Findings, JobResult, Point};

/// A column's values. What was not measured is `None`.
pub enum Column {
    Numbers(Vec<Option<f64>>),
    Counts(Vec<Option<u64>>),
    Texts(Vec<Option<String>>),
}

/// A row for each point, or for each designed codebook.
pub struct Table {
    pub columns: Vec<(&'static str, Column)>,
    pub rows: usize,
}

/// The names of the mean eigenvalues' columns.
const EIGENVALUE_COLUMNS: [&str; 8] = [
    "eigenvalue_1",
    "eigenvalue_2",
    "eigenvalue_3",
    "eigenvalue_4",
    "eigenvalue_5",
    "eigenvalue_6",
    "eigenvalue_7",
    "eigenvalue_8",
];

impl Table {
    pub fn new(result: &JobResult) -> Self {
        match &result.findings {
            Findings::Ber { curves } | Findings::Rate { curves } => Self::of_curves(curves),
            Findings::Design { codebooks } => Self::of_designs(codebooks),
        }
    }

    fn of_curves(curves: &[Curve]) -> Self {
        let points = || curves.iter().flat_map(|curve| &curve.points);
        let numbers = |of: fn(&Point) -> Option<f64>| Column::Numbers(points().map(of).collect());
        let counts = |of: fn(&Point) -> Option<u64>| Column::Counts(points().map(of).collect());
        let texts = |of: fn(&Point) -> Option<String>| Column::Texts(points().map(of).collect());
        let labels =
            curves.iter().flat_map(|curve| vec![Some(curve.label.clone()); curve.points.len()]);
        let mut columns = vec![
            ("label", Column::Texts(labels.collect())),
            ("snr_db", numbers(|point| Some(point.snr_db))),
            ("ebn0_db", numbers(|point| Some(point.ebn0_db))),
            ("ber", numbers(|point| point.ber)),
            ("ber_low", numbers(|point| point.ber_low)),
            ("ber_high", numbers(|point| point.ber_high)),
            ("fer", numbers(|point| point.fer)),
            ("frames", counts(|point| point.frames)),
            ("bits", counts(|point| point.bits)),
            ("bit_errors", counts(|point| point.bit_errors)),
            ("frame_errors", counts(|point| point.frame_errors)),
            ("stop", texts(|point| point.stop.as_ref().map(name_of))),
            ("codebook", texts(|point| point.codebook.clone())),
        ];
        if points().any(|point| point.warning.is_some()) {
            columns.push(("warning", texts(|point| point.warning.clone())));
        }
        Self { columns, rows: points().count() }
    }

    fn of_designs(codebooks: &[DesignedCodebook]) -> Self {
        let numbers = |of: &dyn Fn(&DesignedCodebook) -> Option<f64>| {
            Column::Numbers(codebooks.iter().map(of).collect())
        };
        let mut columns = vec![
            (
                "id",
                Column::Texts(codebooks.iter().map(|codebook| Some(codebook.id.clone())).collect()),
            ),
            ("rho", numbers(&|codebook| codebook.rho.as_f64())),
            ("eta", numbers(&|codebook| Some(codebook.eta))),
            ("objective", numbers(&|codebook| Some(codebook.objective))),
            ("objective_error", numbers(&|codebook| Some(codebook.objective_error))),
            ("pep_bound", numbers(&|codebook| Some(codebook.pep_bound))),
        ];
        let dimension = codebooks.first().map_or(0, |codebook| codebook.eigenvalues[0].len());
        for (rank, name) in EIGENVALUE_COLUMNS.into_iter().enumerate().take(dimension) {
            columns.push((name, numbers(&|codebook| Some(mean_eigenvalues(codebook)[rank]))));
        }
        Self { columns, rows: codebooks.len() }
    }
}

/// What the `.mat` and `.npz` files hold: each column as a curves by points array, or for a design
/// as a list, with NaN for what was not measured.
pub fn variables(result: &JobResult) -> Variables {
    let real = |shape: &[usize], values: Vec<Option<f64>>| {
        Variable::Real(Array {
            shape: shape.into(),
            entries: values.iter().map(|x| x.unwrap_or(f64::NAN)).collect(),
        })
    };
    let (shape, mut variables) = match &result.findings {
        Findings::Ber { curves } | Findings::Rate { curves } => {
            let labels = curves.iter().map(|curve| curve.label.clone()).collect();
            let own = vec![
                ("labels", Variable::Texts(Array { shape: vec![curves.len()], entries: labels })),
                (
                    "diversity",
                    real(&[curves.len()], curves.iter().map(|curve| curve.diversity).collect()),
                ),
            ];
            (vec![curves.len(), curves[0].points.len()], own)
        }
        Findings::Design { codebooks } => {
            let (count, dimension) =
                codebooks.first().map_or((0, 0), |c| (c.eigenvalues.len(), c.eigenvalues[0].len()));
            let entries =
                codebooks.iter().flat_map(|codebook| codebook.eigenvalues.concat()).collect();
            let eigenvalues = Array { shape: vec![codebooks.len(), count, dimension], entries };
            (vec![codebooks.len()], vec![("eigenvalues", Variable::Real(eigenvalues))])
        }
    };
    for (name, column) in
        Table::new(result).columns.into_iter().filter(|(name, _)| *name != "label")
    {
        let variable = match column {
            Column::Numbers(values) => real(&shape, values),
            Column::Counts(values) => {
                real(&shape, values.iter().map(|count| count.map(|n| n as f64)).collect())
            }
            Column::Texts(texts) => {
                let entries = texts.into_iter().map(Option::unwrap_or_default).collect();
                Variable::Texts(Array { shape: shape.clone(), entries })
            }
        };
        variables.push((name, variable));
    }
    variables.extend(provenance(result).map(|(name, text)| (name, Variable::Text(text))));
    variables
}
