//! Renaming jobs and curves.

use crate::harness::*;

fn labels(holder: &Value) -> Value {
    holder["curves"].as_array().unwrap().iter().map(|curve| curve["label"].clone()).collect()
}

fn found(server: &Server, words: &str) -> usize {
    server.get(&format!("jobs?q={words}")).json()["jobs"].as_array().unwrap().len()
}

#[test]
fn new_names_reach_the_job_the_search_the_result_and_the_exports() {
    let mut server = Server::start(&[]);
    let mut spec = quick_spec();
    spec["name"] = "draft".into();
    spec["curves"] = json!([{"antennas": 1, "label": "former"}, {"antennas": 2}]);
    let job = server.submit(&spec);
    let automatic = labels(&server.finish(&job))[1].clone();
    let renamed = server.patch(&job, json!({"name": "Figure 3", "labels": ["Single", null]}));
    assert_eq!(labels(&renamed.json()["spec"]), json!(["Single", null]));

    server.restart(Signal::KILL, &[]);
    assert_eq!(server.get(&job).json(), renamed.json());
    assert_eq!(
        ["figure+single+2x1", "draft", "former"].map(|words| found(&server, words)),
        [1, 0, 0]
    );
    (spec["name"], spec["curves"][0]["label"]) = ("Figure 3".into(), "Single".into());
    assert_eq!(server.result(&job), run_alone(&spec));
    for extension in ["csv", "svg", "tex"] {
        let file = server.get(&format!("{job}/result.{extension}"));
        assert!(file.text().contains("Single") && !file.text().contains("former"));
        assert!(file.header("content-disposition").contains("Figure-3"));
    }

    let by_label = server.patch(&job, json!({"labels": {automatic.as_str().unwrap(): "Pair"}}));
    assert_eq!(labels(&by_label.json()["spec"]), json!(["Single", "Pair"]));
    assert_eq!(by_label.json()["name"], "Figure 3");
    server.patch(&job, json!({"name": null, "labels": [null, ""]}));
    let result = server.result(&job);
    assert!(labels(&result) == json!(["Single", automatic]) && result["spec"]["name"].is_null());
}

#[test]
fn a_running_job_keeps_its_new_names_through_a_restart_to_its_end() {
    let mut server = Server::start(&[]);
    let job = server.submit(&endless_spec());
    server.frames_beyond(&job, 0);
    server.patch(&job, json!({"name": "first", "labels": ["one"]}));
    assert_eq!(server.get(&format!("{job}?wait=0.5")).json()["name"], "first");
    assert_eq!(labels(&server.result(&job)), json!(["one"]));
    server.restart(Signal::TERM, &[]);
    server.frames_beyond(&job, server.frames_beyond(&job, 0));
    server.patch(&job, json!({"labels": ["two"]}));
    let ended = server.post(&format!("{job}/cancel"), "").json();
    assert_eq!((&ended["name"], labels(&ended["spec"])), (&json!("first"), json!(["two"])));
    assert_eq!(labels(&server.result(&job)), json!(["two"]));
}

#[test]
fn each_curve_of_a_family_is_renamed_by_itself() {
    let server = Server::start(&[]);
    let family = json!({"antennas": 4, "precoding": {"scheme": "lte"}, "each": {"rho": [0, 0.1]}});
    let job = server.submit(&json!({"kind": "rate", "snr_db": 0, "curves": [family]}));
    let automatic = labels(&server.finish(&job));
    server.patch(&job, json!({"labels": ["clean", "noisy"]}));
    assert_eq!(labels(&server.result(&job)), json!(["clean", "noisy"]));
    server.patch(&job, json!({"labels": ["flips {rho}", ""]}));
    assert_eq!(labels(&server.result(&job)), json!(["flips 0", automatic[1]]));
    for extension in ["csv", "svg", "tex"] {
        assert!(server.get(&format!("{job}/result.{extension}")).text().contains("flips 0"));
    }
    assert_eq!(found(&server, "flips+rho=0.1"), 1);
}

#[test]
fn a_remark_names_its_curve_by_its_present_label() {
    let server = Server::start(&[]);
    let curves = json!([{"label": "{antennas} antennas", "antennas": 4,
        "rho": {"code": "best", "uplink_snr_db": 5}, "precoding": {"scheme": "etype2"}}]);
    let job = server.submit(
        &json!({"kind": "rate", "snr_db": 0, "stop": {"max_frames": 64}, "curves": curves}),
    );
    let remark = server.finish(&job)["remarks"][0].clone();
    let text = remark["text"].as_str().unwrap().strip_prefix(r#""4 antennas""#).unwrap();
    server.patch(&job, json!({"labels": {"4 antennas": "{receiver}"}}));
    assert_eq!(server.result(&job)["remarks"][0]["text"], format!(r#""ml"{text}"#));
}

#[test]
fn a_refused_renaming_changes_nothing() {
    let server = Server::start(&["--workers", "0"]);
    let job = server.submit(&quick_spec());
    for (changes, cause) in [
        (json!({"name": "new", "labels": ["a", "b"]}), "one for each curve"),
        (json!({"name": "new", "labels": {"absent": "a"}}), "absent"),
        (json!({"labels": [{}]}), "labels[0]"),
        (json!({"name": "bell\u{7}"}), "printable"),
        (json!({"label": ["a"]}), "did you mean labels"),
        (json!("new"), "an object"),
    ] {
        server.patch(&job, changes).assert_problem(422, cause);
    }
    assert!(server.get(&job).json()["name"].is_null());
    server.patch("jobs/absent", json!({})).assert_problem(404, "no job");
    let design =
        json!({"kind": "design", "antennas": 2, "feedback_bits": 1, "rho": 0, "snr_db": 5});
    let design = server.submit(&design);
    server.patch(&design, json!({"labels": ["a"]})).assert_problem(422, "has none");
    server.patch(&design, json!({"name": "mine"}));
    assert_eq!(server.result(&design)["spec"]["name"], "mine");
}

#[test]
fn what_is_stored_is_renamed_in_the_legends_and_the_search_of_earlier_jobs() {
    let mut server = Server::start(&[]);
    let (set, given) = crate::samples::add_set_and_precoders(&server, 50);
    let codebook = server.post("codebooks?axes=kn", "1,1,1,1\n1,1i,-1,-1i\n").json()["id"].clone();
    let curves = json!([{"channel": {"set": set}, "precoding": {"scheme": "codebook", "id": codebook}},
        {"channel": {"set": set}, "precoding": {"scheme": "given", "id": given}},
        {"antennas": 4, "precoding": {"scheme": "lte", "rank": 1}}]);
    let job = server.submit(&json!({"kind": "rate", "name": "  ", "snr_db": 0, "curves": curves}));
    server.finish(&job);
    assert_eq!(server.get(&job).json()["name"], "");
    assert_eq!(["rayleigh+mine", "ideal", "4+bits"].map(|words| found(&server, words)), [0, 0, 1]);

    let paths = [
        format!("codebooks/{}", codebook.as_str().unwrap()),
        format!("channels/{set}"),
        format!("precoders/{given}"),
    ];
    for (path, name) in paths.iter().zip(["mine", "校园 street", "net"]) {
        server.patch(path, json!({"nane": name})).assert_problem(422, "name");
        assert_eq!(server.patch(path, json!({"name": name})).json()["name"], name);
        assert_eq!(server.patch(path, json!({})).json()["name"], name);
        let collection = path.split('/').next().unwrap();
        let list = server.get(collection).json();
        let listed = list[collection].as_array().unwrap().iter().find(|one| one["name"] == name);
        assert!(listed.unwrap()["created_at"].as_str().unwrap().ends_with('Z'));
    }
    server
        .patch(&format!("channels/{given}"), json!({"name": "x"}))
        .assert_problem(404, "channel set");
    let export = server.get(&format!("channels/{set}/export.npy?part=test"));
    assert_eq!(
        export.header("content-disposition"),
        "attachment; filename=\"street.test.npy\"; filename*=UTF-8''%E6%A0%A1%E5%9B%AD%2Dstreet.test.npy"
    );
    server.delete(&paths[0]);
    server.restart(Signal::KILL, &[]);
    let legends = server.get(&format!("{job}/legends")).text();
    for name in ["codebook mine", "set 校园 street", "precoders net"] {
        assert!(legends.contains(name), "{legends}");
    }
    assert_eq!(found(&server, "mine+street"), 1);
}
