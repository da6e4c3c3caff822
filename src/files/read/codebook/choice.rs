//! Which of a file's variables is the codebook.

use super::reading;
use crate::files::read::arrays::{Node, Tool, Variable, must_name};
use crate::files::read::{ReadError, Remarks, names};
use crate::matrix::{Cx, Matrix};

const USUAL_WORDS: &str = "w p f cb weights vectors beams";

/// Words in the names of what is saved beside a codebook.
const OTHER_WORDS: &str = "r h rt rr rtx rrx corr correlation cov covariance channel channels snr ber \
    eig eigenvalues angle angles gain gains pattern index indices idx bits rho encoder";

/// What a variable's name and content make of it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Look {
    SomethingElse,
    Neutral,
    /// Such as `W`.
    Usual,
    /// Such as `codebook`.
    Named,
}

fn look(variable: &Variable) -> Look {
    let words = variable.words();
    let is_among = |list: &str, word: &String| list.split_whitespace().any(|known| known == word);
    let names_one = |words: &[String]| {
        words.concat().contains("codebook") || words.iter().any(|x| x.starts_with("precod"))
    };
    let is_inside_one = names_one(&names::words(&variable.path));
    // A lone letter tells only at the start: W_r is not a correlation.
    let is_other =
        |(at, word): (usize, &String)| is_among(OTHER_WORDS, word) && (at == 0 || word.len() > 1);
    let is_usual = words.first().is_some_and(|word| is_among(USUAL_WORDS, word));
    match () {
        () if words.iter().enumerate().any(is_other)
            || ["encoder.", "trained_on", "designed_for"]
                .iter()
                .any(|name| variable.path.contains(name)) =>
        {
            Look::SomethingElse
        }
        () if names_one(&words) || (is_usual && is_inside_one) => Look::Named,
        () if is_usual => Look::Usual,
        () if is_correlation(variable) => Look::SomethingElse,
        () if is_inside_one => Look::Usual,
        () => Look::Neutral,
    }
}

/// Whether it is a Hermitian matrix with a positive diagonal.
fn is_correlation(variable: &Variable) -> bool {
    let Ok(stored) = &variable.content else { return false };
    let [size @ 2..=32, columns] = stored.shape[..] else { return false };
    size == columns
        && stored.load().is_ok_and(|array| {
            let matrix = Matrix::from_vec(size, size, array.entries);
            let is_positive = |entry: &Cx| entry.re > 0.0;
            (&matrix - matrix.adjoint()).norm() < 1e-3 * matrix.norm()
                && matrix.diagonal().iter().all(is_positive)
        })
}

struct Contender<'a> {
    variable: &'a Variable,
    look: Look,
    fits: bool,
    /// Whether 0.1.0 would have considered it, which breaks a tie.
    is_established: bool,
}

impl<'a> Contender<'a> {
    fn new(variable: &'a Variable, tool: Tool) -> Self {
        let readings = variable
            .content
            .iter()
            .flat_map(|x| reading::of_shape(&x.shape, &x.listed, tool, !x.is_complex));
        let fitting: Vec<_> = readings.filter(|reading| reading.fault().is_none()).collect();
        let was_read = |reading: &reading::Reading| {
            let count = reading.size()[0];
            ["kn", "nk", "nlk"].contains(&reading.axes.letters.as_str())
                && count.is_power_of_two()
                && count <= 256
        };
        let is_plain = variable.assembly.is_none() && !variable.path.contains(['.', '{']);
        let is_established = tool == Tool::Matlab && is_plain && fitting.iter().any(was_read);
        Self { variable, look: look(variable), fits: !fitting.is_empty(), is_established }
    }

    /// The higher, the likelier. One that cannot be read may still be the one meant.
    fn rank(&self) -> u8 {
        match (self.look, self.fits) {
            (Look::Named, true) => 7,
            (Look::Usual, true) => 6,
            (Look::Named, false) => 5,
            (Look::Neutral, true) => 4,
            (Look::Usual, false) => 3,
            (Look::Neutral, false) if self.variable.content.is_err() => 3,
            (Look::SomethingElse, true) => 2,
            (Look::Neutral, false) => 1,
            (Look::SomethingElse, false) => 0,
        }
    }
}

/// The variable that `path` names, or the likeliest.
pub fn codebook(
    root: &Node,
    tool: Tool,
    path: Option<&str>,
    joins_parts: bool,
    remarks: &mut Remarks,
) -> Result<Variable, ReadError> {
    let search = |path| Variable::all(root, tool, path, joins_parts);
    let has = |name| path.is_none() && root.field(name).is_some();
    let mut all = search(if has("precoders") { Some("precoders") } else { path })
        .or_else(|_| search(path))?;
    if has("spec") && has("version") {
        all.retain(|variable| look(variable) >= Look::Usual);
        if all.is_empty() {
            return Err(ReadError::invalid(
                "this is a job's result, and holds no precoders; get them from /codebooks/{id}/export.mat",
            ));
        }
    }
    let is_candidate =
        |variable: &&Variable| variable.may_be_matrix() && variable.path != "eigenvalues";
    let mut contenders: Vec<_> =
        all.iter().filter(is_candidate).map(|x| Contender::new(x, tool)).collect();
    contenders
        .sort_by_key(|contender| std::cmp::Reverse((contender.rank(), contender.is_established)));
    let is_tied =
        |a: &Contender, b: &Contender| (a.rank(), a.is_established) == (b.rank(), b.is_established);
    let refusal =
        || must_name("must name the codebook's array, as the parameter variable=NAME", &all);
    let (chosen, others) = match (&all[..], &contenders[..]) {
        ([only], _) if path.is_some() || only.path != "eigenvalues" => return Ok(only.clone()),
        (_, [first, second, ..]) if is_tied(first, second) => return Err(refusal()),
        (_, [first, others @ ..]) => (first, others),
        (_, []) => return Err(refusal()),
    };
    // Beside a correlation matrix, even a long vector is a likelier codebook.
    let is_long = |x: &&Variable| {
        !x.may_be_matrix()
            && look(x) >= Look::Usual
            && x.content.as_ref().is_ok_and(|x| x.entries() > 3)
    };
    if chosen.look == Look::SomethingElse && all.iter().any(|x| is_long(&x)) {
        return Err(refusal());
    }
    let least = match chosen.rank() {
        7 => 5,
        6 => 3,
        _ => 1,
    };
    let is_rival = |other: &&Contender| {
        other.rank() >= least && (other.look != Look::SomethingElse || chosen.look == other.look)
    };
    for other in others.iter().filter(is_rival).take(3) {
        let (own, label, path) =
            (&chosen.variable.path, other.variable.label(), &other.variable.path);
        remarks.warnings.push(format!(
            "{own} was taken for the codebook, but the file also holds {label}; for that, give variable={path}."
        ));
    }
    if chosen.look == Look::SomethingElse
        && remarks.warnings.is_empty()
        && is_correlation(chosen.variable)
    {
        let own = &chosen.variable.path;
        remarks.warnings.push(format!(
            "{own} looks like a correlation matrix; if it is the codebook, give variable={own}."
        ));
    }
    Ok(chosen.variable.clone())
}
