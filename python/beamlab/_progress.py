"""A job's progress, as a bar in a terminal or a notebook."""

import html
import shutil
import sys
from datetime import timedelta
from typing import Any

from ._values import Json

_BAR_CHARACTERS = 30


class Bar:
    """Shows nothing."""

    def show(self, job: Json) -> None:
        pass

    def clear(self) -> None:
        pass


class TerminalBar(Bar):
    def __init__(self) -> None:
        self._width = 0

    def show(self, job: Json) -> None:
        done = "#" * int(job["progress"] * _BAR_CHARACTERS)
        self._write(f"[{done:-<{_BAR_CHARACTERS}}] {_describe(job)}")

    def clear(self) -> None:
        if self._width:
            self._write("", end="\r")

    def _write(self, line: str, end: str = "") -> None:
        # A line that wraps could not be written over.
        line = line[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = len(line)


class NotebookBar(Bar):
    """Plain HTML, which needs no widgets."""

    def __init__(self, display: Any) -> None:
        self._display = display
        self._handle: Any = None

    def show(self, job: Json) -> None:
        text = _describe(job)
        bar = f'<progress value="{job["progress"]:.3f}"></progress> {html.escape(text)}'
        content = {"text/html": bar, "text/plain": text}
        if self._handle is None:
            self._handle = self._display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": "", "text/plain": ""}, raw=True)


def choose_bar(wanted: bool | None) -> Bar:
    """With None, there is a bar wherever someone can be watching."""
    if wanted is False:
        return Bar()
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return NotebookBar(ipython.display.display)
    return TerminalBar() if wanted or (sys.stderr and sys.stderr.isatty()) else Bar()


def _describe(job: Json) -> str:
    parts = ["queued" if job["status"] == "queued" else f"{job['progress']:.0%}"]
    if job["seconds_left"] is not None:
        parts.append(f"{timedelta(seconds=round(min(job['seconds_left'], 1e12)))} left")
    if job.get("waiting"):
        parts.append(job["waiting"])
    return ", ".join(parts)
