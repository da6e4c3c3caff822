"""A private server: on loopback, behind a random token, and gone when Python is."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Sequence
from pathlib import Path

from ._binary import environment, find_binary
from .errors import UnavailableError

_ANNOUNCEMENT = "listening on "
_IN_USE = "in use by another beamlab server"
_IN_USE_HINT = (
    ". Another process holds it, such as another notebook's kernel. Close the Lab there, connect to"
    " it with Lab(url), where url is its dashboard_url, or choose another db"
)
_STOP_SECONDS = 10
_LOG_TAIL_BYTES = 2000
_SWEEP = 'while read -r _; do :; done; command -p rm -rf -- "$0"'

# The server stops when its input closes, which even a kill of Python brings about. The input is
# unbuffered, so closing it takes no lock that another thread might hold at a fork.
_running: "weakref.WeakSet[PrivateServer]" = weakref.WeakSet()


class PrivateServer:
    """Runs until `stop` is called or Python ends. Without a `db`, it leaves nothing behind."""

    def __init__(self, db: Path | None, flags: Sequence[str]) -> None:
        binary = find_binary()
        self.token = secrets.token_hex(16)
        self._owner = os.getpid()
        self._sweeper: subprocess.Popen[bytes] | None = None
        self._folder = Path(tempfile.mkdtemp(prefix="beamlab-"))
        # It has no name, so it can still be read once a crashed server's folder has been swept.
        self._log = tempfile.TemporaryFile(buffering=0)
        command = [str(binary), "serve", "--exit-with-stdin", "--listen=127.0.0.1:0"]
        command += [f"--db={db or self._folder / 'beamlab.db'}", *flags]
        # Other users can read a command line, but not an environment.
        variables = environment("BEAMLAB_MAX_", "BEAMLAB_SIMD", "BEAMLAB_WORKERS")
        variables |= {"BEAMLAB_TOKEN": self.token, "BEAMLAB_LOG": "warn"}
        try:
            self._process = _start_apart(command, variables, self._log.fileno())
        except OSError as error:
            self._log.close()
            shutil.rmtree(self._folder)
            raise UnavailableError(f"cannot start {binary}: {error}") from error
        _running.add(self)
        try:
            self.url = self._await_address()
        except BaseException:
            self.stop()
            raise

    def _await_address(self) -> str:
        assert self._process.stdout is not None
        line = self._process.stdout.readline().decode(errors="replace")
        if not line.startswith(_ANNOUNCEMENT):
            cause = self.last_words() or line
            if _IN_USE in cause:
                cause += _IN_USE_HINT
            raise UnavailableError(f"the server did not start: {cause}")
        if os.name == "posix":
            # The output ends when the server does, by when Python may not be there to clear up.
            self._sweeper = subprocess.Popen(
                ["/bin/sh", "-c", _SWEEP, self._folder],
                stdin=self._process.stdout,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        return line.removeprefix(_ANNOUNCEMENT).strip()

    def is_running(self) -> bool:
        return self._process.poll() is None

    def last_words(self) -> str:
        """How the server ended, or nothing if it runs."""
        try:
            code = self._process.wait(timeout=1)
        except subprocess.TimeoutExpired:
            return ""
        if self._log.closed:
            return "its Lab is closed"
        self._log.seek(0)
        tail = self._log.read()[-_LOG_TAIL_BYTES:].decode(errors="replace").strip()
        return tail or f"it ended with the code {code}"

    def release(self) -> None:
        """Closes this process's ends of the server's pipes."""
        for pipe in self._process.stdin, self._process.stdout:
            assert pipe is not None
            pipe.close()

    def stop(self) -> None:
        """Returns once the database is closed. A forked child leaves its parent's server alone."""
        self.release()
        if os.getpid() != self._owner:
            return
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        if self._sweeper is not None:
            self._sweeper.wait()
        self._log.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def _start_apart(
    command: list[str], variables: dict[str, str], log: int
) -> "subprocess.Popen[bytes]":
    """Starts outside Python's process group, so that Ctrl-C ends a job and not the server."""
    if sys.platform == "win32":
        creation = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    else:
        creation = 0
    return subprocess.Popen(
        command,
        bufsize=0,
        env=variables,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        start_new_session=True,
        creationflags=creation,
    )


def _release_inherited() -> None:
    for server in _running:
        server.release()


if sys.platform != "win32":
    # A child of `multiprocessing` that held the input open would keep the server alive.
    os.register_at_fork(after_in_child=_release_inherited)
