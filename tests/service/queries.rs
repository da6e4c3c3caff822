//! Query parameters that a route does not take.

use crate::harness::*;

const IGNORED: &str = "beamlab-ignored-parameters";

#[test]
fn no_route_passes_over_an_unknown_parameter_in_silence() {
    let server = Server::start(&[]);
    let (description, mut lenient) = (server.get("/openapi.json").json(), 0);
    for (path, operations) in description["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys() {
            let path = path.replace(['{', '}'], "") + "?bogus=1";
            let reply = server.send(&method.to_uppercase(), &path, &[], "");
            if reply.headers.contains_key(IGNORED) {
                assert_eq!(reply.header(IGNORED), "bogus");
                lenient += 1;
            } else {
                reply.assert_problem(422, "bogus is an unknown");
            }
        }
    }
    // Of the 24 operations of release 0.1.0, all but 5 ignored one. No other may.
    assert_eq!(lenient, 19);
    server.get("channels?bogus").assert_problem(422, "bogus");
    assert_eq!(server.get("jobs?bogus=&status=").header(IGNORED), "bogus");
    server.post("codebooks?conjugate", "1,1\n1,-1\n").assert_problem(422, "true or false");
    server.get("jobs?limit=1&limit=2").assert_problem(422, "twice");
}

#[test]
fn an_ignored_parameter_is_named_in_the_answer_and_the_log() {
    let server = Server::start(&[]);
    let job = server.submit(&quick_spec());
    server.finish(&job);
    for file in ["svg", "tex", "csv"].map(|extension| format!("{job}/result.{extension}")) {
        let (plain, reply) =
            (server.get(&file), server.get(&format!("{file}?axis=secret&a%0D%0Ab=1&axis=2")));
        assert_eq!((reply.status, reply.header(IGNORED)), (200, "axis, a%0D%0Ab, axis"));
        assert!(reply.body == plain.body && !plain.headers.contains_key(IGNORED));
    }
    assert!(server.log().contains("axis") && !server.log().contains("secret"));
    assert_eq!(server.get("/?token=x&from=mail").header(IGNORED), "from");
}
