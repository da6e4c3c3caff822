"""Generated requests get no 5xx, and every answer fits the API's description."""

import subprocess

import harness

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_schemathesis_finds_no_fault(tmp_path):
    # A generated job may be endless, so nothing may wait for one, and the queue is kept short.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0.05\n')
    with harness.server("--workers", "1", "--max-queued-jobs", "50") as server:
        command = ["schemathesis", "run", f"http://{server.address}/openapi.json", "--seed", "1"]
        options = ["--checks", ",".join(CHECKS), "--max-examples", "40", "--request-timeout", "30"]
        options += ["--exclude-operation-id", "follow_job", "--suppress-health-check", "all"]
        outcome = subprocess.run(command + options, cwd=tmp_path, capture_output=True, text=True)
        assert outcome.returncode == 0, outcome.stdout[-6000:]
        assert server.call("jobs?status=failed")["jobs"] == []
