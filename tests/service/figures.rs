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

#[test]
fn saved_options_outlive_a_restart_and_shape_the_jobs_figure() {
    let mut server = Server::start(&[]);
    let mut spec = quick_spec();
    spec["curves"] = json!([{"antennas": 1, "label": "lone"}, {"antennas": 2, "label": "pair"}]);
    let job = server.submit(&spec);
    server.finish(&job);
    let options = json!({"y": "fer", "order": "1", "colours": "red", "ylabel": "Lost frames"});
    server.patch(&job, json!({"figure_options": options}));
    server.patch(&job, json!({"name": "mine"}));
    let refusal = server.patch(&job, json!({"figure_options": {"y": "rate"}}));
    refusal.assert_problem(422, r#"figure_options.y is "rate"; allowed: "#);
    assert!(refusal.json()["allowed"].as_array().unwrap().contains(&json!("fer")));
    assert_eq!(server.get(&format!("{job}/legends")).json(), json!(["lone", "pair"]));
    server.patch(&job, json!({"figure_options": {"hue": 1}})).assert_problem(422, "hue");
    server.restart(Signal::KILL, &[]);
    assert_eq!(server.get(&job).json()["figure_options"], options);

    let svg = |query: &str| server.get(&format!("{job}/result.svg{query}")).text().to_string();
    let saved = svg("?width=5");
    assert!(
        saved.contains(">Lost frames<") && saved.contains("stroke-c8") && saved.contains("5in")
    );
    assert!(saved.find(">pair<") < saved.find(">lone<"));
    assert!(svg("?y=ber").contains(">Bit error rate<"));
    server.patch(&job, json!({"figure_options": null}));
    assert_eq!(svg(""), svg("?y=ber"));
}

#[test]
fn a_stored_codebook_is_drawn_with_its_own_eigenvalues() {
    let server = Server::start(&[]);
    // Scaled to a trace of 2, the powers 9 and 1 become 1.8 and 0.2.
    let precoders = json!({"precoders": [
        [[[3, 0], [0, 0]], [[0, 0], [1, 0]]], [[[1, 0], [0, 0]], [[0, 0], [1, 0]]]
    ]});
    let id = server.post("codebooks", precoders.to_string()).json()["id"].clone();
    let draw = |request: Value| server.post("figures", request.to_string());
    let figure = draw(json!({"codebook": id, "format": "json"})).json();
    let value =
        |series: usize, point: usize| figure["series"][series]["points"][point]["y"].clone();
    assert_eq!([value(0, 0), value(1, 0), value(0, 1), value(1, 1)], [1.8, 0.2, 1.0, 1.0]);
    draw(json!({"codebook": id, "y": "history"})).assert_problem(422, "allowed: eigenvalues");
    draw(json!({"codebook": id, "channel_set": "h"})).assert_problem(422, "both set");
    draw(json!({"channel_set": "absent"})).assert_problem(404, "absent");
}

#[test]
fn curves_of_several_jobs_make_a_table_and_say_when_they_are_unfinished() {
    let server = Server::start(&[]);
    let (_, done) = finished(&server, "=done");
    let endless = server.submit(&endless_spec());
    let stopped = server.post(&format!("{endless}/cancel"), "").json()["id"].clone();
    let mut request =
        json!({"format": "csv", "curves": [{"job": done, "curve": 0}, {"job": stopped}]});
    let table = server.post("figures", request.to_string()).text();
    assert!(
        table.starts_with("job,legend,label,")
            && table.contains(&format!("\n{},'=done,", done.as_str().unwrap()))
    );
    assert!(table.lines().last().unwrap().contains("(unfinished)"), "{table}");
    request["y"] = "fer".into();
    server.post("figures", request.to_string()).assert_problem(422, "y has no effect on a table");
}

#[test]
fn a_figure_of_too_many_points_is_refused_and_one_of_its_curves_is_drawn() {
    let server = Server::start(&[]);
    let job = server.submit(
        &json!({"kind": "rate", "snr_db": "1:0.1:25", "cdf": true, "stop": {"max_frames": 16},
        "curves": {"each": {"antennas": [1, 2, 3]}}}),
    );
    server.finish(&job);
    server
        .get(&format!("{job}/result.svg?y=cdf"))
        .assert_problem(422, "73023 points; allowed: up to 70000");
    let one = json!({"y": "cdf", "format": "tex", "legend": "none", "curves": [{"job": server.get(&job).json()["id"], "curve": 0}]});
    assert_eq!(server.post("figures", one.to_string()).status, 200);
}

#[test]
fn an_sgcs_of_1_is_drawn_from_0_to_1() {
    let server = Server::start(&[]);
    let curves = json!({"each": {"antennas": [2, 7, 32]}, "channel": {"receive_antennas": 3}, "precoding": {"scheme": "ideal_beamforming"}});
    let job = server.submit(
        &json!({"kind": "rate", "snr_db": [0, 10], "stop": {"max_frames": 16}, "curves": curves}),
    );
    server.finish(&job);
    let request =
        json!({"y": "sgcs", "format": "json", "curves": [{"job": server.get(&job).json()["id"]}]});
    assert_eq!(
        server.post("figures", request.to_string()).json()["y"]["limits"],
        json!([0.0, 1.0])
    );
}
