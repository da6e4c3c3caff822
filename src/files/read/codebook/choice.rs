//! Which of a file's variables is the codebook.

use super::order::{Order, orders};
use crate::files::read::arrays::{Node, Tool, Variable, must_name};
use crate::files::read::{ReadError, names};
use crate::matrix::{Cx, Matrix};

const USUAL_WORDS: &str = "w p f cb weights vectors beams";

/// Words in the names of what is saved beside a codebook.
const OTHER_WORDS: &str = "r h rt rr rtx rrx corr correlation cov covariance channel channels snr ber \
    eig eigenvalues angle angles gain gains pattern index indices idx bits rho encoder";

/// What a variable's name and content make of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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

/// The variable that `path` names, or the only one whose name stands out.
pub fn codebook(
    root: &Node,
    tool: Tool,
    path: Option<&str>,
    joins_parts: bool,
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
    if let [only] = &all[..]
        && (path.is_some() || only.path != "eigenvalues")
    {
        return Ok(only.clone());
    }
    // Beside a correlation matrix, even a long vector is a likelier codebook.
    let has_vector = all.iter().any(|x| {
        !x.may_be_matrix()
            && look(x) >= Look::Usual
            && x.content.as_ref().is_ok_and(|x| x.entries() > 3)
    });
    let matrices =
        all.iter().filter(|variable| variable.may_be_matrix() && variable.path != "eigenvalues");
    let mut looks = Vec::from_iter(matrices.map(|variable| (look(variable), variable)));
    looks.sort_by_key(|(look, _)| *look);
    let may_fit = |variable: &Variable| {
        variable.content.as_ref().map_or(true, |x| {
            orders(&x.shape, &x.listed, tool, !x.is_complex).iter().any(Order::is_possible)
        })
    };
    let stands_out = |(best, chosen): &(Look, &Variable)| {
        let is_rival = |(look, other): &(Look, &Variable)| {
            look == best
                || (*look != Look::SomethingElse
                    && *look as u8 + 1 == *best as u8
                    && may_fit(other))
        };
        !looks.iter().rev().skip(1).any(is_rival)
            && (*best != Look::SomethingElse || !(has_vector || is_correlation(chosen)))
    };
    let chosen = looks.last().filter(|best| stands_out(best)).map(|(_, chosen)| (*chosen).clone());
    chosen.ok_or_else(|| {
        must_name("must name the codebook's array, as the parameter variable=NAME", &all)
    })
}
