//! Maths in labels: what each format makes of it, and the warnings for what none can draw.

use super::figures::{described, numbers, result_of, text};
use crate::harness::*;

fn labelled(label: &str) -> Value {
    result_of(&[(label, &[0.1, 0.01])])
}

fn warnings(label: &str, format: &str, flags: &[&str]) -> String {
    let arguments = [&["plot", "-", "--format", format], flags].concat();
    let output = beamlab(&arguments, labelled(label).to_string());
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn commands_become_plain_text_and_tex() {
    let cases = [
        (r"\mathbf{W}_k", "Wk", r"\mathbf{W}_{k}"),
        (r"{\bf h}x", "hx", r"\mathbf{h}x"),
        (r"\bm\theta\boldsymbol{x}", "θx", r"\boldsymbol{\theta x}"),
        (r"\mathcal{CN}", "𝒞𝒩", r"\mathcal{C}\mathcal{N}"),
        (r"\mathbb{C}^{4}", "ℂ⁴", r"\mathbb{C}^{4}"),
        (r"\hat{\mathbf{h}}_1", "h\u{302}₁", r"{\hat{\mathbf{h}}}_{1}"),
        (r"\bar x\bar y", "x\u{304}y\u{304}", r"{\bar{x}}{\bar{y}}"),
        (r"\dot{\vec v}", "v\u{20d7}\u{307}", r"{\dot{{\vec{v}}}}"),
        (r"\tilde{abc}", "ab\u{303}c", r"{\widetilde{abc}}"),
        (r"\overline{ab}", "a\u{305}b\u{305}", r"{\overline{ab}}"),
        (r"\sqrt{N_0}", "√N₀", r"{\sqrt{N_{0}}}"),
        (r"\sqrt{-1+x}", "√(−1 + x)", r"{\sqrt{-1+x}}"),
        (r"\left\|x\right\|^2\left.y\right|", "‖x‖²y|", r"\Vert x\Vert ^{2}y|"),
        (r"e^{x^2}", "ex²", r"e^{x^{2}}"),
    ];
    let labels = cases.map(|(source, ..)| format!("${source}$"));
    let result = result_of(&labels.each_ref().map(|label| (label.as_str(), &[0.1, 0.01][..])));
    let (figure, tex) = (described(&result, &[]), text(&result, "tex", &[]));
    for (at, (_, plain, set)) in cases.iter().enumerate() {
        assert_eq!(figure["series"][at]["legend"], *plain);
        assert!(tex.contains(&format!("{{${set}$}}")), "{set} in {tex}");
    }
    assert_eq!(figure["warnings"], json!([]));
}

#[test]
fn a_fraction_has_the_parentheses_that_keep_its_meaning() {
    let cases = [
        (r"\frac12", "1/2"),
        (r"R=\frac{E_0}{10}+1", "R = E₀/10 + 1"),
        (r"\frac{a+b}{2c}", "(a + b)/(2c)"),
        (r"\frac{-ab}{(c+d)^2}", "−ab/(c + d)²"),
        (r"\frac{1}{|h|^2}", "1/|h|²"),
        (r"\frac{1}{\sqrt{2}}", "1/√2"),
        (r"\frac{1}{\mathrm{SNR}}", "1/SNR"),
        (r"{\frac{1}{2}}x", "(1/2)x"),
        (r"\frac{a}{b}^2", "(a/b)²"),
        (r"\log\frac{a}{b}", "log(a/b)"),
        (r"\left(\frac{a}{b}\right)", "(a/b)"),
        (r"\sqrt{\frac{a}{b}}c", "√(a/b)c"),
        (r"\frac{\frac{a}{b}}{\frac{c}{d}}", "(a/b)/(c/d)"),
    ];
    for (source, plain) in cases {
        assert_eq!(described(&labelled(&format!("${source}$")), &[])["series"][0]["legend"], plain);
    }
}

#[test]
fn an_accent_is_drawn_over_its_letter() {
    let svg = text(&labelled(r"mean $\hat{\mathbf{W}}$"), "svg", &[]);
    let entry = &svg[svg.find(r#"class="entry""#).unwrap()..];
    let letter = &entry[entry.rfind("<tspan").unwrap()..];
    assert!(letter.contains(r#"font-weight="bold">W<"#), "{entry}");
    let (left, baseline) =
        (numbers(letter, "<tspan", "x")[0][0], numbers(entry, "<text", "y")[0][0]);
    let hat = &numbers(entry, "stroke-ink", "d")[0];
    // A bold W is an em wide and 0.68 high, at 8 points.
    assert!((hat[2] - (left + 4.0)).abs() < 0.05 && hat[3] < hat[1], "{hat:?}");
    assert!((5.5..6.5).contains(&(baseline - hat[1])), "{hat:?}");
}

#[test]
fn a_tall_title_stays_on_the_page() {
    let svg = text(&labelled("a"), "svg", &["--ylabel", r"$\sqrt{\hat{W}^{\bar{H}}}$"]);
    assert!(numbers(&svg, "<path", "d").concat().iter().all(|place| *place >= 0.0));
}

#[test]
fn what_cannot_be_drawn_is_named() {
    let faults = [
        (r"$\foo{x}+\baz$,$y$", r"$\foo{x}+\baz$ as typed, since it cannot draw \foo or \baz"),
        (r"$\mathbb{1}$", r"cannot draw \mathbb{1}"),
        (r"$\sqrt[3]{x}$", r"cannot draw \sqrt[…]"),
        (r"$\frac{1}$", r"cannot draw \frac without its argument"),
        (r"$\hat{x$", "cannot draw an unmatched {"),
        (r"\hat{x}", r"\hat as typed, since it is not between dollar signs"),
    ];
    for (label, cause) in faults {
        let listed = &described(&labelled(label), &[])["warnings"];
        let [only] = &listed.as_array().unwrap()[..] else { panic!("{listed}") };
        let only = only.as_str().unwrap();
        assert!(only.ends_with(cause), "{only}");
        assert_eq!(warnings(label, "svg", &[]), format!("warning: {only}\n"));
    }
    assert_eq!(warnings(r"$5 or $10 or \$20", "pdf", &[]), "");
    assert_eq!(warnings(r"$\foo$", "pdf", &["--legend", "none"]), "");
    assert!(warnings("a", "tex", &["--xlabel", r"$\foo$"]).contains(r"draw \foo"));
    assert!(warnings("Ж", "tex", &[]).contains("in TeX") && warnings("Ж", "png", &[]).is_empty());
}

#[test]
fn a_run_warns_once_for_all_its_figures() {
    let folder = tempfile::TempDir::new().unwrap();
    let [pdf, svg] = ["a.pdf", "a.svg"].map(|name| folder.path().join(name).display().to_string());
    let arguments = ["run", "-", "-o", &pdf, "-o", &svg, "--ylabel", r"$\foo$"];
    let output = beamlab(&arguments, quick_spec().to_string());
    assert_eq!(String::from_utf8_lossy(&output.stderr).matches(r"draw \foo").count(), 1);
}
