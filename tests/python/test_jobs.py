"""Jobs that are not waited for, watched, or interrupted."""

import os
import signal
import sys
from typing import Any

import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel

import beamlab
from support import ENDLESS, SMALL, has_frames, posix_only, running, until


def test_a_job_runs_on_past_a_timeout_until_it_is_cancelled(lab: beamlab.Lab) -> None:
    job = lab.submit(ENDLESS)
    with pytest.raises(TimeoutError):
        job.result(timeout=0.01)
    until(lambda: has_frames(job))
    assert (job.status, job.done()) == ("running", False)
    lab.job(job.id).cancel()
    with pytest.warns(beamlab.BeamlabWarning, match="cancelled"):
        assert set(job.result().to_dataframe()["stop"]) == {"cancelled"}
    job.delete()
    with pytest.raises(beamlab.NotFoundError):
        job.info()


def test_a_job_is_renamed_and_found(lab: beamlab.Lab) -> None:
    job = lab.submit(SMALL)
    job.result()
    job.rename("aardvark")
    job.rename(labels={"LTE": "Release 8"})
    (found,) = lab.jobs(search="aardvark", status="succeeded")
    assert found.result().labels == ["open loop", "Release 8"]


def test_a_list_runs_past_its_first_page() -> None:
    with beamlab.Lab(workers=0) as lab:
        ids = [lab.submit(SMALL).id for _ in range(120)]
        assert [job.id for job in lab.jobs()] == ids[::-1]


def test_there_is_a_bar_only_for_a_watcher(
    lab: beamlab.Lab, capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch
) -> None:
    job = lab.submit(ENDLESS)

    def shown(progress: bool | None) -> str:
        with pytest.raises(TimeoutError):
            job.result(timeout=1, progress=progress)
        return capsys.readouterr().err

    assert shown(None) == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "] 0%" in shown(None)
    assert shown(False) == ""
    job.delete()


@posix_only
def test_ctrl_c_cancels_the_job_and_spares_the_server() -> None:
    script = f"""
import beamlab, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
lab = beamlab.Lab()
print(lab.dashboard_url, flush=True)
try:
    lab.run({ENDLESS})
except KeyboardInterrupt as stop:
    assert stop.result is lab.last_result and (stop.result.array("frames") > 0).any()
    print(lab.jobs()[0].status, lab.run({SMALL}).labels)
"""
    with running([sys.executable, "-c", script], start_new_session=True) as python:
        assert python.stdout is not None
        watcher = beamlab.Lab(python.stdout.readline().strip())
        until(lambda: any(map(has_frames, watcher.jobs())))
        # A terminal signals the whole group.
        os.killpg(python.pid, signal.SIGINT)
        assert python.stdout.read() == "cancelled ['open loop', 'LTE']\n"


@posix_only
def test_a_notebook_shows_a_bar_and_draws_an_interrupted_result() -> None:
    manager, client = start_new_kernel()
    seen: dict[str, Any] = {}

    def watch(message: dict[str, Any]) -> None:
        if message["msg_type"] == "update_display_data" and message["msg_type"] not in seen:
            manager.interrupt_kernel()
        seen[message["msg_type"]] = message["content"]

    try:
        for cell in f"import beamlab; lab = beamlab.Lab(); lab.run({ENDLESS})", "lab.last_result":
            client.execute_interactive(cell, output_hook=watch, timeout=60, stop_on_error=False)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert "<progress" in seen["display_data"]["data"]["text/html"]
    assert seen["error"]["ename"] == "Interrupted"
    assert "open loop" in seen["execute_result"]["data"]["image/svg+xml"]


def test_what_is_stored_is_renamed(lab: beamlab.Lab) -> None:
    codebook = lab.add_codebook(np.array([[1, 1j], [1, -1j], [1, 1]]))
    channels = lab.add_channels([[1, 1j], [1j, 2], [2, -1j]])
    lab.rename(codebook, "three")
    lab.rename(channels, "street")
    assert [lab.codebook(codebook)["name"], lab.channel_set(channels)["name"]] == [
        "three",
        "street",
    ]
