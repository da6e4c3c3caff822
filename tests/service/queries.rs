//! Query parameters that a route does not take.

use crate::harness::*;

#[test]
fn every_route_refuses_an_unknown_parameter() {
    let server = Server::start(&[]);
    let description = server.get("/openapi.json").json();
    for (path, operations) in description["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys() {
            for query in ["?bogus=1", "?bogus"] {
                let path = path.replace(['{', '}'], "") + query;
                let reply = server.send(&method.to_uppercase(), &path, &[], "");
                reply.assert_problem(422, "bogus is an unknown");
            }
        }
    }
    server.post("codebooks?conjugate", "1,1\n1,-1\n").assert_problem(422, "true or false");
    server.get("jobs?limit=1&limit=2").assert_problem(422, "twice");
    assert_eq!(server.get("/?from=mail").status, 200);
}

#[test]
fn a_misspelt_dry_run_starts_no_job() {
    let server = Server::start(&[]);
    let reply = server.post("jobs?dryrun=true", quick_spec().to_string());
    reply.assert_problem(422, "did you mean dry_run");
    assert_eq!(server.get("jobs").json()["jobs"], json!([]));
}
