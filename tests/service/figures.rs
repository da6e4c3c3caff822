//! Figures over HTTP.

use crate::harness::*;

fn finished(server: &Server, label: &str) -> (String, Value) {
    let mut spec = quick_spec();
    spec["curves"][0]["label"] = label.into();
    let job = server.submit(&spec);
    server.finish(&job);
    let id = server.get(&job).json()["id"].clone();
    (job, id)
}

#[test]
fn a_query_and_a_post_draw_the_same_figure_in_each_format() {
    let server = Server::start(&[]);
    let (job, id) = finished(&server, "Alamouti");
    for (format, kind, mark) in [
        ("svg", "image/svg+xml", "<svg"),
        ("pdf", "application/pdf", "%PDF"),
        ("png", "image/png", "PNG"),
        ("tex", "text/x-tex", "tikzpicture"),
    ] {
        let get = |query| server.get(&format!("{job}/result.{format}?dpi=40{query}"));
        let asked = get("&y=fer&xlim=0,8&width=page&theory=false");
        assert!(asked.header("content-type").starts_with(kind) && asked.text().contains(mark));
        let body = json!({"format": format, "curves": [{"job": id}], "dpi": 40,
            "y": "fer", "xlim": [0, 8], "width": "page", "theory": false});
        assert!(server.post("figures", body.to_string()).body == asked.body, "{format}");
        assert!(get("").body != asked.body);
        get("&width=wide").assert_problem(422, "column");
    }
    server.get(&format!("{job}/result.pdf?widht=5")).assert_problem(422, "did you mean width");
}

#[test]
fn one_figure_holds_curves_of_several_jobs() {
    let server = Server::start(&[]);
    let [(_, first), (_, second)] = ["first", "second"].map(|label| finished(&server, label));
    let draw = |body: Value| server.post("figures", body.to_string());
    let curves = json!([{"job": second, "curve": 0, "label": "Renamed"}, {"job": first}]);
    let svg = draw(json!({"curves": curves})).text();
    assert!(svg.contains(">Renamed<") && svg.contains(">first<") && !svg.contains(">second<"));
    draw(json!({"curves": [{"job": "absent"}]})).assert_problem(404, "no job");
    draw(json!({"curves": [{"job": first, "curve": 1}]})).assert_problem(422, "curves[0].curve");
    draw(json!({"curves": curves, "format": "gif"})).assert_problem(422, "pdf");
    draw(json!({"curves": curves, "colour": "red"})).assert_problem(422, "colour");
    draw(json!({})).assert_problem(422, "curves");
    let many: Value = (0..65).map(|number| json!({"job": format!("j{number}")})).collect();
    draw(json!({"curves": many})).assert_problem(422, "65 jobs");
}
