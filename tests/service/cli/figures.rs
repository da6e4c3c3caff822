//! Figures of results whose numbers are written here, so that what is drawn can be checked.

use proptest::prelude::*;

use crate::harness::*;

/// A result with a curve for each of `curves`: its label, and its BER at 0, 5, 10... dB. Each
/// interval runs from half the BER to 1.5 times it.
pub fn result_of(curves: &[(&str, &[f64])]) -> Value {
    let point = |(at, ber): (usize, &f64)| {
        let (snr_db, high) = (5.0 * at as f64, if *ber == 0.0 { 1e-7 } else { 1.5 * ber });
        json!({"snr_db": snr_db, "ebn0_db": snr_db - 3.0, "ber": ber, "ber_low": ber / 2.0, "ber_high": high,
            "fer": 10.0 * ber, "frames": 1000, "stop": "precision"})
    };
    let curve = |(label, rates): &(&str, &[f64])| {
        json!({
            "label": label, "points": rates.iter().enumerate().map(point).collect::<Value>(),
            "at_target": [], "notes": []
        })
    };
    json!({"kind": "ber", "version": "0.1.0", "snr_definition": "", "spec": {"kind": "ber"},
        "curves": curves.iter().map(curve).collect::<Value>()})
}

fn two_curves() -> Value {
    result_of(&[("slow", &[1e-1, 1e-2, 1e-3]), ("fast", &[1e-1, 1e-3, 1e-5])])
}

#[track_caller]
fn drawn(result: &Value, format: &str, flags: &[&str]) -> Vec<u8> {
    let output = beamlab(&[&["plot", "-", "--format", format], flags].concat(), result.to_string());
    assert!(output.status.success(), "{output:?}");
    output.stdout
}

#[track_caller]
pub fn text(result: &Value, format: &str, flags: &[&str]) -> String {
    String::from_utf8(drawn(result, format, flags)).unwrap()
}

#[track_caller]
pub fn described(result: &Value, flags: &[&str]) -> Value {
    text(result, "json", flags).parse().unwrap()
}

/// The numbers in the attribute `name` of each element that holds `marker`.
pub fn numbers(svg: &str, marker: &str, name: &str) -> Vec<Vec<f64>> {
    let of = |line: &str| {
        let value = line.split(&format!(" {name}=\"")).nth(1)?.split('"').next()?;
        Some(value.split([' ', 'M', 'L', 'C', 'Z']).filter_map(|word| word.parse().ok()).collect())
    };
    svg.lines().filter(|line| line.contains(marker)).filter_map(of).collect()
}

/// The left, top, right and bottom of the frame, which ends the one path in ink.
fn frame(svg: &str) -> [f64; 4] {
    let path = &numbers(svg, "stroke-ink", "d")[0];
    let corners = &path[path.len() - 8..];
    [corners[0], corners[1], corners[4], corners[5]]
}

#[test]
fn markers_lie_where_the_axes_say() {
    let svg = text(&two_curves(), "svg", &["--xlim", "-10,10", "--ylim", "1e-4,1", "--hide", "1"]);
    let [left, top, right, bottom] = frame(&svg);
    let circles = numbers(&svg, r#"class="mark "#, "d");
    assert_eq!(circles.len(), 3);
    for (circle, (across, down)) in circles.iter().zip([(0.5, 0.25), (0.75, 0.5), (1.0, 0.75)]) {
        // A circle starts at its right, and its first quarter ends at its top.
        assert!((circle[6] - (left + across * (right - left))).abs() < 0.02, "{circle:?}");
        assert!((circle[1] - (top + down * (bottom - top))).abs() < 0.02, "{circle:?}");
    }
}

#[test]
fn the_default_suits_a_column_and_a_page_without_inline_styles() {
    let svg = text(&two_curves(), "svg", &[]);
    let tex_points = numbers(&svg, "<svg", "viewBox")[0][2] * 72.27 / 72.0;
    assert!(svg.contains(r#"width="3.4868in""#) && (251.98..=252.0).contains(&tex_points));
    assert!(numbers(&svg, "<text", "font-size").iter().all(|size| size[0] >= 8.0));
    let page = described(&two_curves(), &[])["svg"].to_string();
    assert!(![" style=", "<style", "<script", " id="].iter().any(|barred| page.contains(barred)));
    let png = drawn(&two_curves(), "png", &["--width", "page", "--dpi", "50"]);
    assert_eq!(png[16..20], 356u32.to_be_bytes());
}

#[test]
fn the_legend_goes_inside_only_where_it_hides_nothing() {
    let svg = text(&two_curves(), "svg", &[]);
    let legend = &numbers(&svg, r#"class="legend"#, "d")[0];
    assert!(legend[0] > frame(&svg)[0] && legend[5] < frame(&svg)[3]);
    let zigzag = [1e-1, 1e-6].repeat(20);
    let crowded = text(&result_of(&[("everywhere", &zigzag)]), "svg", &[]);
    assert!(numbers(&crowded, ">everywhere<", "y")[0][0] > frame(&crowded)[3]);
    assert!(!text(&two_curves(), "svg", &["--legend", "false"]).contains(">slow<"));
}

#[test]
fn a_long_label_breaks_between_words_and_stays_in_the_column() {
    let label = "extraordinarily ".repeat(12);
    let svg = text(&result_of(&[(&label, &[0.1, 0.01])]), "svg", &[]);
    assert_eq!(svg.matches("extraordinarily").count(), 12);
    let (starts, widths) = (numbers(&svg, "extra", "x"), numbers(&svg, "extra", "textLength"));
    assert!(
        starts.len() > 1 && starts.iter().zip(widths).all(|(x, width)| x[0] + width[0] < 252.0)
    );
}

#[test]
fn tex_holds_whole_intervals_even_past_the_axis() {
    let tex = text(&result_of(&[("a", &[0.1, 1.2e-6])]), "tex", &["--ylim", "1e-6,1"]);
    assert!(tex.contains("(5, 1.200000e-6) += (0, 6.000000e-7) -= (0, 6.000000e-7)"), "{tex}");
    assert!(!text(&two_curves(), "tex", &["--intervals", "false"]).contains("+="));
}

#[test]
fn tex_gets_a_narrow_axis_as_shares_of_its_length() {
    let result = result_of(&[("a", &[0.00102, 0.00103])]);
    let tex = text(&result, "tex", &["--ylim", "0.00102,0.00104"]);
    // ln(103 / 102) / ln(104 / 102) is 0.502427.
    assert!(tex.contains("ymin=0, ymax=1") && tex.contains("(5, 5.024270e-1)"), "{tex}");
    assert!(tex.contains(r"\begin{axis}") && tex.contains("0.00103"), "{tex}");
}

#[test]
fn allowed_maths_is_set_and_all_else_stays_text() {
    let labels = [
        (r"$\rho \le 10^{-3}$, $N_t$", "ρ ≤ 10⁻³, Nt"),
        ("$5 or $10", "$5 or $10"),
        (r"$\input{x}$ </text><script>", r"$\input{x}$ </text><script>"),
        ("a ≤ b 中", "a ≤ b 中"),
    ];
    let result = result_of(&labels.map(|(label, _)| (label, &[0.1, 0.01][..])));
    let figure = described(&result, &[]);
    for (at, (_, plain)) in labels.iter().enumerate() {
        assert_eq!(figure["series"][at]["legend"], *plain);
    }
    assert!(!text(&result, "svg", &[]).contains("<script"));
    let tex = text(&result, "tex", &["--width", "page"]);
    let code: String = tex.lines().filter(|line| !line.starts_with('%')).collect();
    assert!(code.is_ascii() && !code.contains(r"\input") && code.contains(r"a $\leq$ b"));
    let pdf = beamlab(&["plot", "-", "--format", "pdf"], result.to_string());
    assert!(pdf.status.success() && String::from_utf8_lossy(&pdf.stderr).contains("\"中\""));
}

#[test]
fn an_error_free_point_is_a_bound_on_a_log_axis_only() {
    let result = result_of(&[("a", &[0.1, 0.0])]);
    let figure = described(&result, &[]);
    assert_eq!(figure["series"][0]["points"][1]["bound"], true);
    assert!(figure["y"]["limits"][0].as_f64() < Some(1e-7));
    assert!(figure["svg"].as_str().unwrap().contains("upper bound"));
    assert_eq!(
        described(&result, &["--yscale", "linear"])["series"][0]["points"][1]["bound"],
        false
    );
}

#[test]
fn a_closed_form_is_drawn_unless_it_is_turned_off() {
    let mut result = two_curves();
    result["curves"][0]["closed_form"] = json!([0.1, 0.011, 0.0009]);
    let theory = &described(&result, &["--x", "ebn0_db"])["series"][0]["theory"];
    assert_eq!(*theory, json!([[-3.0, 0.1], [2.0, 0.011], [7.0, 0.0009]]));
    assert!(text(&result, "tex", &[]).contains("(5, 1.100000e-2)"));
    for flags in [["--theory", "no"], ["--y", "fer"]] {
        assert!(!text(&result, "svg", &flags).contains("closed form"));
    }
}

#[test]
fn curves_at_one_snr_are_bars_from_zero() {
    let result = result_of(&[("a", &[0.4]), ("b", &[0.9]), ("c", &[0.3])]);
    let flags = ["--yscale", "linear", "--hide", "1", "--legend", "none"];
    let svg = text(&result, "svg", &flags);
    let bars = numbers(&svg, r#"class="bar "#, "d");
    let heights: Vec<f64> = bars.iter().map(|corners| corners[5] - corners[1]).collect();
    assert!(bars.len() == 2 && bars[0][2] < bars[1][0] && bars[0][5] == frame(&svg)[3], "{bars:?}");
    assert!((heights[0] / heights[1] - 4.0 / 3.0).abs() < 1e-3, "{heights:?}");
    assert!(svg.contains(">0.400<") && svg.contains(">SNR 0 dB<"));
    let figure = described(&result, &flags);
    assert_eq!(
        [&figure["bars"], &figure["series"][2]["points"][0]["x"]],
        [&json!(true), &json!(0.0)]
    );
    for flags in [["--bars", "false"], ["--xlim", "-1,1"]] {
        assert_eq!(described(&result, &flags)["bars"], false);
    }
}

#[test]
fn a_curve_without_the_quantity_says_so_in_place_of_an_empty_bar() {
    let curves =
        [json!({"label": "none"}), json!({"label": "LTE", "precoding": {"scheme": "lte"}})];
    let result = run_alone(
        &json!({"kind": "rate", "snr_db": 10, "defaults": {"antennas": 4}, "curves": curves}),
    );
    let legend = |flags: &[&str]| described(&result, flags)["series"][0]["legend"].clone();
    assert_eq!([legend(&["--y", "sgcs"]), legend(&[])], ["none (not applicable)", "none"]);
}

#[test]
fn a_figure_notes_that_its_curves_carry_different_bits() {
    let mut result = two_curves();
    (result["curves"][0]["bits_per_slot"], result["curves"][1]["bits_per_slot"]) =
        (json!(1), json!(2));
    assert!(described(&result, &[])["notes"][0].as_str().unwrap().contains("bits a slot (1, 2)"));
    assert_eq!(described(&result, &["--hide", "1"])["notes"], json!([]));
}

#[test]
fn a_curve_takes_the_colour_and_marker_that_are_chosen() {
    let flags = ["--colours", ",#1F77B4", "--markers", "s"];
    let series = &described(&two_curves(), &flags)["series"];
    let look = |at: usize| [&series[at]["rgb"], &series[at]["marker"]];
    assert_eq!([look(0), look(1)], [["#0072b2", "square"], ["#1f77b4", "circle"]]);
    let svg = text(&two_curves(), "svg", &flags);
    assert!(svg.contains(r##"stroke="#1f77b4""##) && !svg.contains("#d55e00"));
    assert_eq!(numbers(&svg, r#"class="mark "#, "d")[0].len(), 8);
    let swapped = &described(&two_curves(), &["--colours", "orange"])["series"];
    assert_eq!([&swapped[0]["rgb"], &swapped[1]["rgb"]], ["#d55e00", "#0072b2"]);
    assert!(text(&two_curves(), "tex", &["--colours", "red"]).contains("{HTML}{CC1F2F}"));
}

#[test]
fn gains_are_over_the_first_curve_that_is_shown() {
    let gains = |flags: &[&str]| {
        let figure = described(&two_curves(), &[&["--target", "1e-3"], flags].concat());
        [0, 1].map(|at| figure["crossings"][0]["curves"][at]["gain_db"].as_f64())
    };
    assert_eq!(gains(&[]), [Some(0.0), Some(5.0)]);
    assert_eq!(gains(&["--curve", "fast", "--curve", "0"]), [Some(0.0), Some(-5.0)]);
    assert_eq!(gains(&["--hide", "0"]), [None, Some(0.0)]);
}

#[test]
fn a_hidden_curve_keeps_its_entry_on_a_page_and_the_others_keep_their_colours() {
    let page = described(&two_curves(), &["--hide", "0"]);
    assert!(page["svg"].as_str().unwrap().contains(r#"class="entry hidden" data-series="0""#));
    let file = text(&two_curves(), "svg", &["--hide", "0"]);
    assert!(file.contains("stroke-c1") && !file.contains("stroke-c0") && !file.contains(">slow<"));
}

#[test]
fn a_sweep_names_its_axis_and_is_logarithmic_when_its_values_crowd() {
    let axis = |field: &str, values: &[f64]| {
        let mut result = result_of(&[("level", &vec![0.1; values.len()])]);
        result["spec"]["sweep"] = json!({"field": field, "values": values});
        for (at, value) in values.iter().enumerate() {
            result["curves"][0]["points"][at]["x"] = json!(value);
        }
        let figure = described(&result, &[]);
        // One measurement has one marker, and no point is lost.
        let svg = figure["svg"].as_str().unwrap();
        assert_eq!(svg.matches(r#"class="mark stroke"#).count(), 1);
        assert_eq!(svg.matches(r#"class="mark"#).count(), values.len());
        [&figure["x"]["title"], &figure["x"]["scale"]]
            .map(|text| text.as_str().unwrap().to_string())
    };
    assert_eq!(axis("precoding.feedback_bits", &[1.0, 2.0, 3.0, 4.0]), ["Feedback bits", "linear"]);
    assert_eq!(axis("rho", &[0.0, 0.01, 0.02, 0.04, 0.1])[1], "linear");
    assert_eq!(axis("rho", &[1e-4, 1e-3, 1e-2, 0.1])[1], "log");
    assert_eq!(axis("rho", &[0.0, 1e-3, 1e-2, 0.1])[1], "log");
    assert_eq!(axis("channel.new_spread_deg", &[1.0, 2.0])[0], "New spread (degrees)");
}

#[test]
fn a_figures_options_may_stand_beside_a_table_but_not_with_one_alone() {
    let folder = tempfile::TempDir::new().unwrap();
    let [table, figure] =
        ["a.csv", "a.svg"].map(|name| folder.path().join(name).display().to_string());
    let (flags, result) =
        (["plot", "-", "--width", "page", "-o", &table], two_curves().to_string());
    assert!(refusal(&flags, &result).contains("for a figure"));
    assert!(beamlab(&[&flags[..], &["-o", &figure]].concat(), result).status.success());
    assert!(std::fs::read_to_string(figure).unwrap().contains("viewBox=\"0 0 514.07"));
    assert!(std::fs::read_to_string(table).unwrap().contains("snr_db"));
}

#[test]
fn a_bad_option_is_refused_by_its_flag() {
    let faults = [
        (["--y", "rate"], "--y is \"rate\"; allowed: snr_db, ebn0_db, ber"),
        (["--xlim", "5,1"], "the lower first"),
        (["--ylim", "0,1"], "--ylim holds 0"),
        (["--width", "50"], "column, page"),
        (["--dpi", "2400"], "--dpi"),
        (["--hide", "2"], "has 2 curves"),
        (["--curve", "7"], "from 0 to 1"),
        (["--colours", "mauve"], "blue, orange"),
        (["--markers", "o,o,o"], "--markers has 3 items"),
        (["--bars", "true"], "curves of one point"),
        (["--legend", "middle"], "top_left"),
    ];
    for (flags, cause) in faults {
        let said = refusal(&[&["plot", "-"], &flags[..]].concat(), &two_curves().to_string());
        assert!(said.contains(cause), "{said}");
    }
    assert!(refusal(&["plot", "-"], &quick_spec().to_string()).contains("beamlab run"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        failure_persistence: None,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn nothing_is_drawn_off_the_page(
        label in r"[a-z ${}_^\\ρ≤中\n]{0,120}",
        exponents in prop::collection::vec(-300.0..0.0f64, 0..6),
        start in -1e3..1e3f64,
        span in prop::sample::select(vec![1e-5, 1.0, 1e3, 1e12]),
        width in 2.0..8.0f64,
        scale in prop::sample::select(vec!["log", "linear"]),
    ) {
        let rates: Vec<f64> = exponents.iter().map(|exponent| 10f64.powf(*exponent)).collect();
        let result = result_of(&[(&label, &rates), ("other", &[0.1, 0.0])]);
        let (limits, width) = (format!("{},{}", start.min(0.0), start.min(0.0) + span), width.to_string());
        let svg = text(&result, "svg", &["--xlim", &limits, "--width", &width, "--yscale", scale]);
        let mut drawing = svg.lines().filter(|line| !line.starts_with("@font-face"));
        prop_assert!(drawing.all(|line| !line.contains("NaN") && !line.contains("inf")));
        let page = &numbers(&svg, "<svg", "viewBox")[0];
        for spot in numbers(&svg, "<path", "d").iter().flat_map(|path| path.chunks(2)) {
            prop_assert!((0.0..=page[2]).contains(&spot[0]) && (0.0..=page[3]).contains(&spot[1]), "{spot:?}");
        }
    }
}
