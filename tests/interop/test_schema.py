"""Generated requests get no 5xx, and every answer fits the API's description."""

import io
import subprocess
import urllib.request
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import schemathesis

import harness
from harness import Json, Server

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


URBAN = {"samples": 400, "frequencies": 3, "receive_antennas": 2}
STAGED = {"scheme": "staged", "feedback_bits": 20}
STAGED_DESIGN = STAGED | {
    "kind": "design",
    "antennas": 8,
    "rho": 0.01,
    "channel": URBAN | {"model": "umi"},
}
LONG_REPORTS = {
    "kind": "rate",
    "snr_db": 10,
    "keep_samples": True,
    "cdf": True,
    "defaults": {"antennas": 8, "rho": 0.01, "channel": URBAN | {"model": "uma"}},
    "curves": [
        {"precoding": precoding, "each": {"users": [1, 2]}}
        for precoding in [{"scheme": "etype2"}, STAGED]
    ],
}
MOVING_USERS = {
    "kind": "rate",
    "snr_db": 10,
    "keep_samples": True,
    "defaults": {
        "antennas": 4,
        "delay_ms": 2,
        "reports": 2,
        "rho": {"resource_elements": 16, "element_snr_db": 5},
        "channel": URBAN | {"model": "uma"},
    },
    "curves": [{"precoding": STAGED | {"predictive": True}}, {"precoding": {"scheme": "joint"}}],
}


@dataclass
class Stored:
    """The ids of real things, which random ids never hit."""

    server: Server
    channels: str
    precoders: str
    staged: str
    jobs: dict[str, str]


def random_file(*shape: int) -> bytes:
    file = io.BytesIO()
    np.save(file, np.random.default_rng(1).normal(size=(*shape, 2)) @ [1, 1j])
    return file.getvalue()


@pytest.fixture
def stored() -> Iterator[Stored]:
    # A generated job may be endless, so nothing may wait for one, and the queue is kept short.
    with harness.server("--workers", "1", "--max-queued-jobs", "50") as server:
        channels = server.call("channels", random_file(200, 2, 4))["id"]
        given = f"channels/{channels}/precoders?feedback_bits=30&axes=slt&conjugate=true"
        precoders = server.call(given, random_file(200, 2, 4))["id"]
        curve = {"antennas": 4, "channel": {"set": channels}, "precoding": {"scheme": "lte"}}
        rate = {"kind": "rate", "snr_db": [0, 10], "outage_rate": 2, "curves": [curve]}
        specs = {"rate": rate, "long reports": LONG_REPORTS, "design": STAGED_DESIGN}
        specs["moving users"] = MOVING_USERS
        jobs = {name: server.finish(spec)["id"] for name, spec in specs.items()}
        staged = server.call(f"jobs/{jobs['design']}/result")["codebooks"][0]["id"]
        yield Stored(server, channels, precoders, staged, jobs)
        assert server.call("jobs?status=failed")["jobs"] == []


def generate(server: Server, folder: Path, ids: dict[str, str], *options: str) -> None:
    """Runs Schemathesis, with an id for the operations that match each key of `ids`."""
    settings = '[parameters]\n"query.wait" = 0.05\n"query.dpi" = 30\n' + "".join(
        f'[[operations]]\ninclude-operation-id-regex = "{operations}"\n'
        f'parameters = {{ "path.id" = "{thing}" }}\n'
        for operations, thing in ids.items()
    )
    (folder / "schemathesis.toml").write_text(settings)
    command = ["schemathesis", "run", f"http://{server.address}/openapi.json", "--seed", "1"]
    command += ["--checks", ",".join(CHECKS), "--request-timeout", "30"]
    command += ["--suppress-health-check", "all", *options]
    outcome = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout[-6000:]


def test_schemathesis_finds_no_fault(stored: Stored, tmp_path: Path) -> None:
    ids = {
        "get_result|rename_job": stored.jobs["rate"],
        "get_samples": stored.jobs["long reports"],
        "(get|export|rename)_channels|upload_precoders": stored.channels,
        "(get|rename)_precoders": stored.precoders,
        "(get|rename)_codebook|^export_(mat|np.|csv)": stored.staged,
    }
    options = ["--max-examples", "40", "--exclude-operation-id", "follow_job"]
    generate(stored.server, tmp_path, ids, *options)


def test_nor_in_the_results_of_other_kinds_of_job(stored: Stored, tmp_path: Path) -> None:
    operations = "get_job|get_result|rename_job"
    options = ["--max-examples", "20", "--phases", "examples,fuzzing"]
    options += ["--include-operation-id-regex", operations]
    for kind in ["long reports", "design", "moving users"]:
        generate(stored.server, tmp_path, {operations: stored.jobs[kind]}, *options)


def test_requests_that_chance_would_not_make_fit_the_description(stored: Stored) -> None:
    server, origin = stored.server, f"http://{stored.server.address}"
    schema = schemathesis.openapi.from_url(f"{origin}/openapi.json")
    checks = [getattr(schemathesis.checks, name) for name in CHECKS]

    def send(operation: str, status: int, body: Json | bytes, **parts: Any) -> None:
        media = "application/json" if isinstance(body, dict) else "application/octet-stream"
        case = schema.find_operation_by_id(operation).Case(body=body, media_type=media, **parts)
        response = case.call_and_validate(checks=checks)
        assert response.status_code == status, response.text

    for spec in [LONG_REPORTS, STAGED_DESIGN, MOVING_USERS]:
        send("post_job", 200, spec, query={"dry_run": "true"})
        send("post_job", 202, spec)
    codebook = f"codebooks/{stored.staged}"
    send("upload_codebook", 201, server.call(codebook))
    for extension in ["npz", "mat"]:
        file = server.fetch(f"{codebook}/export.{extension}")
        send("upload_codebook", 201, file)
        send("upload_codebook", 400, file[: len(file) // 2])
    for job in stored.jobs.values():
        for options, status in [({"colours": "red"}, 200), ({"y": "ber"}, 422), (None, 200)]:
            send("rename_job", status, {"figure_options": options}, path_parameters={"id": job})
    for subject in [
        {"codebook": stored.staged},
        {"channel_set": stored.channels},
        {"channel_set": stored.channels, "y": "angle_power_db"},
        {"curves": [{"job": stored.jobs["long reports"]}]},
    ]:
        for extension in ["svg", "pdf", "png", "tex", "json"]:
            send("draw_figure", 200, subject | {"format": extension, "dpi": 30})
    picks = [{"job": stored.jobs[kind]} for kind in ["rate", "moving users"]]
    send("draw_figure", 200, {"curves": picks, "format": "csv"})
    # The description leaves out the dashboard's files.
    for face in ["regular", "italic", "bold", "bold-italic"]:
        with urllib.request.urlopen(f"{origin}/static/font/{face}.ttf") as reply:
            assert (reply.headers["content-type"], reply.read(4)) == ("font/ttf", b"\0\1\0\0")
