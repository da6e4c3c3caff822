"""Several Labs that name one database, as when a notebook's cell is run again."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import beamlab
from beamlab import _sharing
from support import SMALL, is_listening, output, posix_only, shared_server


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("closed", [0, 1])
def test_either_lab_outlives_the_other(result: beamlab.Result, closed: int) -> None:
    labs = [beamlab.Lab(db="work.db"), beamlab.Lab(db="work.db")]
    job = labs[0].submit(SMALL).id
    gone = labs.pop(closed)
    gone.close()
    gone.close()
    with pytest.raises(beamlab.UnavailableError, match="closed"):
        gone.status()
    with labs[0] as lab:
        assert lab.job(job).result() == result
    assert not is_listening(lab.url)


def test_a_cell_can_be_run_again(result: beamlab.Result) -> None:
    lab = beamlab.Lab(db="work.db")
    lab = beamlab.Lab(db="work.db")
    assert lab.run(SMALL) == result
    lab.close()
    assert not is_listening(lab.url)


@posix_only
def test_every_name_of_the_file_is_the_same(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("folder").mkdir()
    with beamlab.Lab(db="work.db") as first, beamlab.Lab(db="folder/work.db") as other:
        assert other.url != first.url
        os.symlink("work.db", "soft.db")
        os.link("work.db", "hard.db")
        monkeypatch.chdir("folder")
        for name in "../work.db", "~/work.db", "../soft.db", "../hard.db", tmp_path / "work.db":
            with beamlab.Lab(db=name) as lab:
                assert lab.url == first.url


def test_threads_that_start_together_share_a_server() -> None:
    with ThreadPoolExecutor() as pool:
        labs = list(pool.map(lambda _: beamlab.Lab(db="work.db"), range(4)))
    assert len({lab.url for lab in labs}) == 1


def test_other_settings_are_refused_until_it_is_closed() -> None:
    with beamlab.Lab(db="work.db", workers=1, flags=["--max-curves=1"]):
        beamlab.Lab(db="work.db", flags="--workers 1 --max-curves 1").close()
        for workers, flags in (2, ["--max-curves=1"]), (1, []), (None, []):
            with pytest.raises(beamlab.InputError, match=r"workers=1 .*max-curves=1.*close\(\)"):
                beamlab.Lab(db="work.db", workers=workers, flags=flags)
    with beamlab.Lab(db="work.db", workers=2) as lab:
        assert len(lab.check(SMALL)["curves"]) == 2


def test_another_processes_file_gets_a_hint(tmp_path: Path) -> None:
    with shared_server(tmp_path, "--db=work.db"):
        with pytest.raises(beamlab.UnavailableError, match=r"work\.db.*kernel.*Lab\(url\)"):
            beamlab.Lab(db="work.db")


@posix_only
def test_a_forked_child_is_another_process(tmp_path: Path) -> None:
    script = """
import beamlab, os
lab = beamlab.Lab(db="work.db")
if os.fork() == 0:
    try:
        beamlab.Lab(db="work.db")
    except beamlab.UnavailableError as error:
        print(error)
else:
    os.wait()
    lab.status()
"""
    assert "Another process" in output([sys.executable, "-c", script], tmp_path)


@posix_only
def test_a_deleted_file_is_not_taken_for_the_open_one() -> None:
    with beamlab.Lab(db="work.db"):
        os.remove("work.db")
        with pytest.raises(beamlab.UnavailableError, match="deleted"):
            beamlab.Lab(db="work.db")


@posix_only
def test_a_crashed_server_is_replaced() -> None:
    with beamlab.Lab(db="work.db") as crashed:
        job, process = crashed.submit(SMALL).id, _sharing._shares[-1].server._process
        process.send_signal(signal.SIGKILL)
        process.wait()
        with beamlab.Lab(db="work.db") as lab:
            crashed.close()
            assert lab.job(job).result()["kind"] == "ber"
