//! Compression, caching and the manual.

use std::collections::HashMap;
use std::io::Read;

use crate::harness::*;

#[test]
fn text_is_compressed_and_not_sent_twice() {
    let server = Server::start(&[]);
    let job = server.submit(&quick_spec());
    server.finish(&job);
    let result = format!("{job}/result");
    for path in ["/docs/swagger-ui-bundle.js", "/openapi.json", "/static/js/main.js", &result] {
        let plain = server.get(path);
        let packed = server.send("GET", path, &[("accept-encoding", "gzip")], "");
        let mut unpacked = Vec::new();
        flate2::read::GzDecoder::new(&packed.body[..]).read_to_end(&mut unpacked).unwrap();
        assert!(unpacked == plain.body && 3 * packed.body.len() < 2 * plain.body.len(), "{path}");
        let tags = format!("\"other\", {}", packed.header("etag"));
        let again = server.send("GET", path, &[("if-none-match", &tags)], "");
        assert_eq!((again.status, again.body.len()), (304, 0));
        assert_eq!(server.send("HEAD", path, &[], "").header("etag"), again.header("etag"));
    }
    let before = server.get(&result);
    server.patch(&job, json!({"name": "changed"}));
    let after = server.send("GET", &result, &[("if-none-match", before.header("etag"))], "");
    assert_eq!(after.json()["spec"]["name"], "changed");
}

#[test]
fn every_link_of_the_manual_is_relative_and_leads_somewhere() {
    let server = Server::start(&[]);
    assert_eq!(server.get("/manual").text(), server.get("/manual/").text());
    let mut pages = HashMap::from([(String::new(), server.get("/manual/").text())]);
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap() {
        if let Some(name) = entry.unwrap().file_name().to_str().unwrap().strip_suffix(".md") {
            pages.insert(name.into(), server.get(&format!("/manual/{name}")).text());
        }
    }
    assert!(pages["operations"].contains("<table>") && pages[""].contains(r#"href="operations"#));
    let mut broken = Vec::new();
    for (name, page) in &pages {
        let links = [" href=\"", " src=\""].into_iter().flat_map(|start| page.split(start).skip(1));
        for link in links.map(|rest| rest.split('"').next().unwrap()) {
            let is_sound = match link.split_once('#') {
                _ if link.starts_with("http") => true,
                Some((target, anchor)) => {
                    let target =
                        if target.is_empty() { name } else { target.trim_start_matches("./") };
                    pages[target].contains(&format!(" id=\"{anchor}\""))
                }
                None => {
                    let path =
                        format!("/manual/{link}").replace("/manual/..", "").replace("./", "");
                    server.get(&path).status == 200
                }
            };
            broken.extend((!is_sound).then(|| format!("{name}: {link}")));
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    server.get("/manual/absent").assert_problem(404, "no page");
}
