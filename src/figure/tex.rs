//! Figures as pgfplots pictures, to `\input` into a paper.

use super::{COLOURS, Figure, XAxis};

const MARKERS: [&str; 8] = ["o", "square", "triangle", "diamond", "x", "pentagon", "+", "asterisk"];
const DASHES: [&str; 3] = ["solid", "dashed", "densely dotted"];

/// TeX reads a line into a buffer of fixed size, and a spec can be long.
const COMMENT_WIDTH: usize = 4000;

/// Greek letters that labels in this field use, which pdfLaTeX does not set by itself.
const GREEK: [(char, &str); 16] = [
    ('α', "alpha"),
    ('β', "beta"),
    ('γ', "gamma"),
    ('δ', "delta"),
    ('ε', "epsilon"),
    ('η', "eta"),
    ('θ', "theta"),
    ('κ', "kappa"),
    ('λ', "lambda"),
    ('μ', "mu"),
    ('π', "pi"),
    ('ρ', "rho"),
    ('σ', "sigma"),
    ('τ', "tau"),
    ('φ', "phi"),
    ('Δ', "Delta"),
];

/// `figure` as a `tikzpicture`.
pub fn write(figure: &Figure) -> String {
    let mut lines = vec![r"% Written by beamlab. Needs \usepackage{pgfplots}.".to_string()];
    for (name, text) in &figure.provenance {
        let characters: Vec<char> =
            format!("{name}: {text}").replace(char::is_control, " ").chars().collect();
        lines.extend(
            characters.chunks(COMMENT_WIDTH).map(|line| format!("% {}", String::from_iter(line))),
        );
    }
    lines.push(r"\begin{tikzpicture}".into());
    let colours = COLOURS.iter().enumerate().take(figure.series.len());
    lines.extend(
        colours.map(|(at, colour)| format!(r"\definecolor{{beamlab{at}}}{{HTML}}{{{colour}}}")),
    );
    let x_label = match figure.x_axis {
        XAxis::Snr => "SNR (dB)",
        XAxis::EbN0 => "$E_b/N_0$ (dB)",
        XAxis::Rho => r"Feedback bit error probability $\rho$",
        XAxis::Position => "Codebook",
    };
    let ((left, right), (bottom, top)) = (figure.x_range(), figure.y_range());
    let (environment, y_options) = match figure.is_log {
        true => (
            "semilogyaxis",
            format!("ylabel={{Bit error rate}}, ymin=1e{bottom}, ymax=1e{}", top + 0.0),
        ),
        false => ("axis", format!("ylabel={{Mean eigenvalue of $Q$}}, ymin={bottom}, ymax={top}")),
    };
    lines.extend([
        format!(r"\begin{{{environment}}}["),
        format!("  xlabel={{{x_label}}}, xmin={left}, xmax={right},"),
        format!("  {y_options},"),
        "  grid=major, xticklabel style={/pgf/number format/fixed}, legend cell align=left,".into(),
        r"  legend style={font=\footnotesize, at={(0.5,-0.22)}, anchor=north}]".into(),
    ]);
    // An interval that reaches zero has no logarithm, so it is clipped to the axis.
    let floor = if figure.is_log { 10f64.powf(bottom) } else { bottom };
    for (at, series) in figure.series.iter().enumerate() {
        let colour = format!("color=beamlab{}", at % COLOURS.len());
        let (marker, dash) = (MARKERS[at % MARKERS.len()], DASHES[at % DASHES.len()]);
        let style = format!("{colour}, {dash}, mark={marker}, mark options={{solid}}");
        if series.marks.is_empty() {
            lines.push(format!(r"\addlegendimage{{{style}}}"));
        } else {
            let bars = if figure.is_log {
                ", error bars/.cd, y dir=both, y explicit, error bar style={solid}"
            } else {
                ""
            };
            lines.push(format!(r"\addplot[{style}{bars}] coordinates {{"));
            lines.extend(series.marks.iter().map(|mark| {
                let (above, below) = (mark.high - mark.y, mark.y - mark.low.max(floor));
                format!(
                    "  ({}, {:.6e}) += (0, {above:.6e}) -= (0, {:.6e})",
                    mark.x,
                    mark.y,
                    below.min(0.999 * mark.y)
                )
            }));
            lines.push("};".into());
        }
        lines.push(format!(r"\addlegendentry{{{{{}}}}}", escape(&series.label)));
        lines.extend(series.bounds.iter().map(|(x, high)| {
            format!(r"\draw[{colour}, |->] (axis cs:{x}, {high:.6e}) -- (axis cs:{x}, {:.6e}); % upper bound", high / 2.0)
        }));
    }
    if figure.series.iter().any(|series| !series.bounds.is_empty()) {
        lines.push(r"\addlegendimage{|->}\addlegendentry{upper bound: no errors seen}".into());
    }
    lines.push(format!("\\end{{{environment}}}\n\\end{{tikzpicture}}\n"));
    lines.join("\n")
}

/// `text` as TeX that prints it.
fn escape(text: &str) -> String {
    let escaped = |c: char| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!(r"\{c}"),
        '\\' => r"\textbackslash{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        _ if c.is_whitespace() => " ".into(),
        _ => GREEK
            .iter()
            .find(|(letter, _)| *letter == c)
            .map_or(c.into(), |(_, name)| format!(r"$\{name}$")),
    };
    text.chars().map(escaped).collect()
}
