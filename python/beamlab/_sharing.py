"""One private server for each database, however many Labs of this process have it open."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ._server import PrivateServer
from .errors import InputError, UnavailableError

_REMEDY = "call close() on each Lab that has it open, or restart Python"


@dataclass
class _Share:
    server: PrivateServer
    path: str
    file: os.stat_result
    flags: list[str]
    holders: int = 0

    def release(self) -> None:
        with _lock:
            self.holders -= 1
            if self.holders == 0:
                _shares[:] = [share for share in _shares if share is not self]
                self.server.stop()


_shares: list[_Share] = []
# Reentrant, since the garbage collector may release a share while this thread takes one.
_lock = threading.RLock()


def hold_server(db: Path | None, flags: Sequence[str]) -> tuple[PrivateServer, Callable[[], None]]:
    """A server for `db`, and the function that lets go of it. The last to do so stops it."""
    if db is None:
        server = PrivateServer(None, flags)
        return server, server.stop
    with _lock:
        share = _join(db, flags)
        if share is None:
            server = PrivateServer(db, flags)
            share = _Share(server, os.path.realpath(db), db.stat(), list(flags), holders=1)
            _shares.append(share)
        return share.server, share.release


def _join(db: Path, flags: Sequence[str]) -> _Share | None:
    for share in list(_shares):
        is_same_file = os.path.exists(db) and os.path.samestat(db.stat(), share.file)
        is_same_path = share.path == os.path.realpath(db)
        if not (is_same_file or is_same_path) or not share.server.is_running():
            continue
        if not is_same_file:
            raise UnavailableError(f"{db} was deleted or replaced while it was open; {_REMEDY}")
        if _settings(flags) != _settings(share.flags):
            message = f"{db} is already open with {_keywords(share.flags)}"
            raise InputError(f"{message}; give the same workers and flags, or {_REMEDY}", "db")
        share.holders += 1
        if share.server.is_running():  # The collector may have ended it meanwhile.
            return share
    return None


def _settings(flags: Sequence[str]) -> set[str]:
    """The flags, whatever their order and whether `=` joins their values."""
    return set(f" {' '.join(flags)}".replace("=", " ").split(" --"))


def _keywords(flags: list[str]) -> str:
    others = [flag for flag in flags if not flag.startswith("--workers=")]
    words = [flag.removeprefix("--") for flag in flags if flag not in others]
    words += [f"flags={others}"] if others else []
    return " and ".join(words) or "the default workers and flags"


def _forget_inherited() -> None:
    global _lock
    _lock = threading.RLock()
    _shares.clear()


if sys.platform != "win32":
    # A forked child cannot keep its parent's server alive, so it must not join one.
    os.register_at_fork(after_in_child=_forget_inherited)
