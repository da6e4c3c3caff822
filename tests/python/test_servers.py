"""The life of a private server, and the absences of a shared one."""

import gc
import json
import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

import pytest

import beamlab
from support import SMALL, gaussian, is_listening, posix_only, running, shared_server, until


def test_a_private_server_needs_its_own_token(lab: beamlab.Lab) -> None:
    with beamlab.Lab() as other:
        for token in None, other.dashboard_url.split("=")[1]:
            with pytest.raises(beamlab.RequestError, match="token") as caught:
                beamlab.Lab(lab.url, token=token)
            assert caught.value.status == 401
    assert beamlab.Lab(lab.dashboard_url).status()["version"] == lab.status()["version"]
    assert not is_listening(other.url)
    with pytest.raises(beamlab.UnavailableError, match="closed"):
        other.status()


def test_a_private_server_lasts_as_long_as_its_jobs_are_held(result: beamlab.Result) -> None:
    lab = beamlab.Lab()
    job, url = lab.submit(SMALL), lab.url
    del lab
    gc.collect()
    assert job.result() == result
    del job
    gc.collect()
    assert not is_listening(url)


@posix_only
def test_a_kill_of_python_leaves_nothing_even_with_a_forked_child(tmp_path: Path) -> None:
    script = """
import beamlab, os, sys
lab = beamlab.Lab()
if os.fork() == 0:
    sys.exit()
os.wait()
lab.status()
if os.fork():
    print(lab.url, flush=True)
os.read(0, 1)
"""
    variables = {**os.environ, "TMPDIR": str(tmp_path)}
    with running([sys.executable, "-c", script], env=variables, stdin=-1) as python:
        assert python.stdout is not None
        url = python.stdout.readline().strip()
        assert is_listening(url) and any(tmp_path.iterdir())
        python.kill()
        until(lambda: not is_listening(url) and not any(tmp_path.iterdir()))


def test_a_database_keeps_work_and_resumes_it(result: beamlab.Result, tmp_path: Path) -> None:
    with beamlab.Lab(db=tmp_path / "my work.db", workers=0) as lab:
        job, codebook = lab.submit(SMALL).id, lab.add_codebook(gaussian(8, 4))
    with beamlab.Lab(db=tmp_path / "my work.db") as lab:
        assert lab.job(job).result() == result
        assert lab.precoders(codebook).shape == (8, 4, 1)


def test_a_shared_servers_variables_do_not_steer_a_private_one(
    monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    monkeypatch.chdir(tmp_path)
    for name, value in {"NATS_CREDS": "missing", "OUTPUT": "stray.svg", "MAX_CURVES": "1"}.items():
        monkeypatch.setenv(f"BEAMLAB_{name}", value)
    with beamlab.Lab() as lab:
        assert b"<svg" in lab.run({**SMALL, "curves": {"antennas": 2}}).figure().render("svg")
        with pytest.raises(beamlab.InputError, match="--max-curves"):
            lab.run(SMALL)
    assert not any(tmp_path.iterdir())


def test_a_bad_start_says_why(monkeypatch: pytest.MonkeyPatch) -> None:
    with pytest.raises(beamlab.UnavailableError, match="--workers"):
        beamlab.Lab(workers=-1)
    for url in "ftp://127.0.0.1", "127.0.0.1:port", "work.db":
        with pytest.raises(beamlab.InputError, match="url"):
            beamlab.Lab(url)
    monkeypatch.setenv("BEAMLAB_BIN", "no such program")
    with pytest.raises(beamlab.BeamlabError, match="BEAMLAB_BIN"):
        beamlab.Lab()


def test_a_wait_rides_out_a_restart(result: beamlab.Result, tmp_path: Path) -> None:
    with ThreadPoolExecutor() as pool:
        with shared_server(tmp_path, "--workers=0", "--token=a+b") as url:
            lab = beamlab.Lab(f"{url}/api/v1/", token="a+b", patience=60)
            hasty = beamlab.Lab(f"{url}/?token=a+b", patience=0.2)
            waiting = pool.submit(lab.submit(SMALL).result, 60)
        posting = pool.submit(lab.run, SMALL)
        with pytest.raises(beamlab.UnavailableError, match=url):
            hasty.status()
        with shared_server(tmp_path, "--token=a+b", url=url):
            assert waiting.result() == posting.result() == result
            assert len(lab.jobs()) == 2


@contextmanager
def scripted(*answers: tuple[int, Any] | None) -> Iterator[tuple[str, list[str | None]]]:
    """A server that gives `answers` in turn, hanging up for None. It lists the idempotency keys."""
    left, keys = list(answers), []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            keys.append(self.headers.get("Idempotency-Key"))
            if answer := left.pop(0):
                self.send_response(answer[0])
                self.end_headers()
                self.wfile.write(json.dumps(answer[1]).encode())

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"127.0.0.1:{server.server_port}", keys
        finally:
            server.shutdown()


def test_a_repeated_post_keeps_its_key_and_a_failure_its_result(result: beamlab.Result) -> None:
    job = {"id": "j1", "status": "failed", "error": "out of luck"}
    with scripted((200, {}), None, (502, "away"), (202, job), (200, result)) as (url, keys):
        with pytest.raises(beamlab.JobError, match="out of luck") as caught:
            beamlab.Lab(url).run(SMALL)
    assert caught.value.result == result
    assert keys[1] is not None and keys[1] == keys[2] == keys[3]


def test_an_error_has_no_escape_codes(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("CLICOLOR_FORCE", "1")
    with pytest.raises(beamlab.UnavailableError, match="argument '--nonsense'") as caught:
        beamlab.Lab(flags=["--nonsense"])
    assert "\x1b" not in str(caught.value)
