"""Figures of results. The program draws them, and needs no server for it."""

import difflib
import json
import re
import subprocess
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _matplotlib
from ._binary import environment, find_binary
from ._values import FilePath, Json, option_text
from .errors import InputError, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("pdf", "png", "svg", "tex")
_KEYWORDS = {"curve": "curves", "label": "labels"}
_NOTEBOOK_INCHES = 4.5
_NOTEBOOK_ZOOM = 1.3


class Figure:
    """The curves of one result or several, which a notebook shows by itself.

    Args:
        results: Whose curves to draw.
        curves: Labels, or positions from 0 through all the results. The default is all.
        labels: The legend of each curve drawn. None or "" leaves one as it is.
        options: `x`, `y`, `xlim`, `ylim`, `width`, `legend`, `bars`, `colours`, `markers` and
            the others of the manual's page on figures.
    """

    def __init__(
        self,
        *results: Json,
        curves: Sequence[int | str] = (),
        labels: Sequence[str | None] = (),
        **options: Any,
    ) -> None:
        if not results or not all(isinstance(result, dict) for result in results):
            raise TypeError("Figure takes one result or more, as in Figure(first, second)")
        self._results = results
        self._options = {name: value for name, value in options.items() if value is not None}
        self._picks = [f"--curve={curve}" for curve in _listed(curves)]
        self._picks += [f"--label={label or ''}" for label in _listed(labels)]

    def save(self, path: FilePath) -> None:
        """Writes a `.pdf`, `.png`, `.svg` or `.tex` (pgfplots) file."""
        Path(path).expanduser().write_bytes(self.render(extension(path, _FORMATS)))

    def plot(self, ax: "Axes | None" = None, *, color: Any = None, marker: Any = None) -> "Axes":
        """Draws the curves with Matplotlib, on new axes or on `ax`, and returns the axes.

        `color` and `marker` are Matplotlib's: one for all the curves, or a list to take in turn.
        """
        _check_names(self._options, also=("color", "marker"))
        return _matplotlib.draw(json.loads(self.render("json")), ax, self._options, color, marker)

    def render(self, format: str) -> bytes:
        """The content of a file in `format`."""
        return self._render(format, self._options)

    def _repr_svg_(self) -> str:
        def zoom(size: re.Match[str]) -> str:
            return f"{size[1]}{float(size[2]) * _NOTEBOOK_ZOOM:.2f}"

        # Type that suits a journal's column is too small for a screen.
        svg = self._render("svg", {"width": _NOTEBOOK_INCHES, **self._options}).decode()
        return re.sub(r'( (?:width|height)=")([\d.]+)', zoom, svg, count=2)

    def _render(self, format: str, options: Json) -> bytes:
        content, warnings = self._draw(format, options)
        if warnings and format in _FORMATS:
            # The rest are the results' own, which were issued when those arrived.
            own = json.loads(self._draw("json", options)[0])["warnings"]
            warn(text for text in warnings if text in own)
        return content

    def _draw(self, format: str, options: Json) -> tuple[bytes, list[str]]:
        """The file, and every warning that the program gave."""
        _check_names(options)
        flags = [f"--{name}={option_text(name, value)}" for name, value in options.items()]
        with tempfile.TemporaryDirectory() as folder:
            # A legend tells results apart by these names if it has nothing better.
            files = [f"result {at + 1}.json" for at in range(len(self._results))]
            for file, result in zip(files, self._results, strict=True):
                Path(folder, file).write_text(json.dumps(result))
            done = _run(find_binary(), [f"--format={format}", *self._picks, *flags, *files], folder)
        return done.stdout, re.findall("^warning: (.*)", done.stderr.decode(errors="replace"), re.M)


def _run(
    binary: Path, words: list[str], folder: str | None = None
) -> "subprocess.CompletedProcess[bytes]":
    done = subprocess.run(
        [binary, "plot", *words],
        cwd=folder,
        env=environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
    )
    if done.returncode != 0:
        lines = done.stderr.decode(errors="replace").splitlines()
        raise _refusal(lines[0] if lines else f"beamlab plot ended with {done.returncode}")
    return done


@cache
def _option_names(binary: Path) -> list[str]:
    """From the program's help, so that they are declared only once."""
    section = _run(binary, ["--help"]).stdout.decode(errors="replace").partition("\nFigure:")[2]
    return re.findall(r"^ +--(\w+)", section, re.M)


def _check_names(options: Json, also: Sequence[str] = ()) -> None:
    allowed = [*also, *_KEYWORDS.values(), *_option_names(find_binary())]
    for name in options:
        if name not in allowed and name not in _KEYWORDS:
            near = difflib.get_close_matches(name, allowed, n=1)
            hint = f"; did you mean {near[0]}?" if near else "."
            detail = f"{name} is not an option of a figure{hint} Allowed: {', '.join(allowed)}"
            raise InputError(detail, name)


def extension(path: FilePath, allowed: Sequence[str]) -> str:
    """The format that `path` names."""
    found = Path(path).suffix.lower().removeprefix(".")
    if found not in allowed:
        raise InputError(f"path is {str(path)!r}; allowed endings: .{', .'.join(allowed)}", "path")
    return found


def _listed(items: Any) -> list[Any]:
    return [items] if isinstance(items, int | str) else list(items)


def _refusal(line: str) -> InputError:
    """The program's complaint, with the keyword in place of its flag."""
    detail = line.removeprefix("error: ")
    if flag := re.match(r"--(\w+)", detail):
        name = _KEYWORDS.get(flag[1], flag[1])
        return InputError(name + detail[flag.end() :], name)
    return InputError(detail)
