"""Generated requests get no 5xx, and every answer fits the API's description."""

import io
import json
import subprocess
import urllib.request

import numpy as np

import harness

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def stored_things(server):
    """Settings that aim the routes of one job or set at real ones, which random ids never hit."""
    file = io.BytesIO()
    np.save(file, np.random.default_rng(1).normal(size=(200, 2, 4, 2)) @ [1, 1j])
    with urllib.request.urlopen(
        f"http://{server.address}/api/v1/channels", file.getvalue()
    ) as reply:
        channels = json.load(reply)["id"]
    curve = {"antennas": 4, "channel": {"set": channels}, "precoding": {"scheme": "lte"}}
    job = server.finish({"kind": "rate", "snr_db": [0, 10], "outage_rate": 2, "curves": [curve]})
    return "".join(
        f'[[operations]]\ninclude-operation-id-regex = "{operations}"\n'
        f'parameters = {{ "path.id" = "{thing}" }}\n'
        for operations, thing in [
            ("get_result|rename_job", job["id"]),
            ("(get|export)_channels", channels),
        ]
    )


def test_schemathesis_finds_no_fault(tmp_path):
    # A generated job may be endless, so nothing may wait for one, and the queue is kept short.
    with harness.server("--workers", "1", "--max-queued-jobs", "50") as server:
        settings = '[parameters]\n"query.wait" = 0.05\n"query.dpi" = 30\n' + stored_things(server)
        (tmp_path / "schemathesis.toml").write_text(settings)
        command = ["schemathesis", "run", f"http://{server.address}/openapi.json", "--seed", "1"]
        options = ["--checks", ",".join(CHECKS), "--max-examples", "40", "--request-timeout", "30"]
        options += ["--exclude-operation-id", "follow_job", "--suppress-health-check", "all"]
        outcome = subprocess.run(command + options, cwd=tmp_path, capture_output=True, text=True)
        assert outcome.returncode == 0, outcome.stdout[-6000:]
        assert server.call("jobs?status=failed")["jobs"] == []
