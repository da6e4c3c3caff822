//! What a link does to one short index, in the form that is cheapest to work with.

/// The chances that an index becomes each other one.
pub enum IndexErrors<'a> {
    /// The bits flip independently, each with its own probability, lowest first.
    PerBit(Vec<f64>),
    /// The probability of each error pattern, `i XOR j`.
    Patterns(Vec<f64>),
    /// `p(j | i)` at row `i` and column `j`.
    Matrix(&'a [Vec<f64>]),
}

impl IndexErrors<'_> {
    /// Bits that all flip at one rate, which is drawn uniformly for each report.
    pub(super) fn of_range(min: f64, max: f64, bits: usize) -> Self {
        Self::Patterns(
            (0..1 << bits).map(|flips| mean_flip_probability(min, max, bits, flips)).collect(),
        )
    }

    /// The probability of each error pattern. Only a matrix has none.
    pub fn patterns(&self) -> Option<Vec<f64>> {
        match self {
            Self::PerBit(rates) => {
                Some((0..1 << rates.len()).map(|flips| flip_probability(rates, flips)).collect())
            }
            Self::Patterns(patterns) => Some(patterns.clone()),
            Self::Matrix(_) => None,
        }
    }

    /// For each index sent, the probability that another arrives.
    pub fn error_rates(&self) -> Vec<f64> {
        // Adding up the errors keeps a tiny probability that 1 - p would round away.
        let lost =
            |(sent, row): (usize, &Vec<f64>)| row[..sent].iter().chain(&row[sent + 1..]).sum();
        match (self, self.patterns().unwrap_or_default()) {
            (Self::Matrix(rows), _) => rows.iter().enumerate().map(lost).collect(),
            (_, patterns) => vec![lost((0, &patterns)); patterns.len()],
        }
    }
}

/// The probability that exactly the bits set in `flips` flip.
pub(super) fn flip_probability(rates: &[f64], flips: usize) -> f64 {
    let factor =
        |(bit, rate): (usize, &f64)| if flips >> bit & 1 == 1 { *rate } else { 1.0 - rate };
    rates.iter().enumerate().map(factor).product()
}

/// Six Gauss-Legendre nodes are exact for this polynomial of degree at most 11.
fn mean_flip_probability(min: f64, max: f64, bits: usize, flips: usize) -> f64 {
    const NODES_AND_WEIGHTS: [(f64, f64); 3] = [
        (0.238_619_186_083_196_9, 0.467_913_934_572_691),
        (0.661_209_386_466_264_5, 0.360_761_573_048_138_6),
        (0.932_469_514_203_152, 0.171_324_492_379_170_4),
    ];
    let at =
        |node: f64| flip_probability(&vec![(min + max + node * (max - min)) / 2.0; bits], flips);
    NODES_AND_WEIGHTS.iter().map(|(node, weight)| (at(-node) + at(*node)) * weight / 2.0).sum()
}
