"""What a job found, as a dict, arrays, a table or a figure."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._values import FilePath, Json
from .errors import InputError
from .figure import Figure, extension

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_FORMATS = ("pdf", "png", "svg", "tex", "json", "csv", "mat", "npz")
_TEXT_FIELDS = {"label", "stop", "codebook", "channel_set", "warning", "id", "uplink_modulation"}
_PERCENTILES = 101
_SIZE_FIELDS = ["rank", "feedback_bits"]
_LAYER_FIELDS = [f"sgcs_{layer}{end}" for layer in range(1, 5) for end in ("", "_low", "_high")]


class Result(dict[str, Any]):
    """The result's JSON, such as `result["curves"]`. It needs no server, so it outlives its Lab."""

    _fetch_samples: Callable[[int | str, int], dict[str, NDArray[Any]]] | None = None

    def __getstate__(self) -> None:
        """A copy has the numbers, and no connection."""

    def samples(self, curve: int | str = 0, point: int = 0) -> dict[str, NDArray[Any]]:
        """As `Job.samples`. The server keeps them, so this alone needs the Lab that ran the job."""
        if self._fetch_samples is None:
            raise InputError('samples() needs a result that a Lab ran with "keep_samples": True')
        return self._fetch_samples(curve, point)

    @classmethod
    def load(cls, path: FilePath) -> "Result":
        """Reads a `.json` file that `save`, `beamlab run` or a server wrote."""
        content = json.loads(Path(path).expanduser().read_bytes())
        if not isinstance(content, dict) or not {"kind", "version", "spec"} <= content.keys():
            raise InputError(f"{path} is not a result; if it is a spec, give it to Lab.run", "path")
        return cls(content)

    @property
    def labels(self) -> list[str]:
        """The curves' labels, in order."""
        return [curve["label"] for curve in self.get("curves", [])]

    @property
    def warnings(self) -> list[str]:
        """Every warning, with the curve and the points that it is about."""
        if "remarks" not in self:  # A file of release 0.3.0 or earlier.
            holders = [self, *self.get("curves", []), *self.get("codebooks", [])]
            texts = [text for holder in holders for text in holder.get("warnings", [])]
            return texts + [row["warning"] for row in self._rows() if row.get("warning")]
        return [remark["text"] for remark in self["remarks"] if remark["level"] == "warning"]

    def array(self, field: str) -> NDArray[np.float64]:
        """A numeric field as curves x points, or by codebook for a design. NaN is unmeasured."""
        rows = self._rows()
        names = [name for name in _columns(rows) if _is_numeric(rows, name)]
        if rows and field not in names:
            raise InputError(f"field is {field!r}; allowed: {', '.join(names)}", "field")
        missing = [None] * _PERCENTILES if field == "rate_percentiles" else None
        cells = [missing if row.get(field) is None else row[field] for row in rows]
        values = np.array(cells, dtype=np.float64)
        if "curves" not in self:
            return values
        return values.reshape(len(self["curves"]), -1, *values.shape[1:])

    def to_dataframe(self) -> "DataFrame":
        """A row for each point, after its curve's `label`; or for each designed codebook.

        The last columns are the fields in which the curves differ, such as `precoding.scheme`.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_dataframe() needs pandas: pip install pandas") from error
        rows = self._rows()
        # A column that is all null would otherwise hold objects.
        empty = [name for name in _columns(rows) if all(row.get(name) is None for row in rows)]
        numeric = {name: float for name in empty if name not in _TEXT_FIELDS}
        table = pandas.DataFrame(rows).astype(numeric)
        for name, values in self._differences().items():
            if name not in table:
                pairs = zip(values, self["curves"], strict=True)
                table[name] = [value for value, curve in pairs for _ in curve["points"]]
        return table

    def _differences(self) -> dict[str, list[Any]]:
        """Each curve's value of the fields that are not the same for all, by dotted path."""
        curves = [dict(_leaves(curve)) for curve in self["spec"].get("curves", [])]
        fields = {name: [curve.get(name) for curve in curves] for name in _columns(curves)}
        # Only the curves that a sweep passes by have its field. Its values are the points' `x`.
        fields.pop((self["spec"].get("sweep") or {}).get("field", ""), None)
        return {name: values for name, values in fields.items() if len(set(values)) > 1}

    def _rows(self) -> list[Json]:
        if "curves" not in self:
            return [_design_row(codebook) for codebook in self["codebooks"]]
        rows = [
            {"label": curve["label"], **point}
            for curve in self["curves"]
            for point in curve["points"]
        ]
        # The JSON leaves out layers that a point lacks. Last, as in the CSV, they move no column.
        last = _SIZE_FIELDS + (_LAYER_FIELDS if self["kind"] == "rate" else [])
        last += [name for name in _columns(rows) if name.startswith(("user", "rate_percentiles"))]
        names = [name for name in _columns(rows) if name not in last] + last
        return [{name: row.get(name) for name in names} for row in rows]

    def figure(self, **options: Any) -> Figure:
        """The figure, with the options of `Figure`."""
        return Figure(self, **options)

    def plot(
        self, ax: "Axes | None" = None, *, color: Any = None, marker: Any = None, **options: Any
    ) -> "Axes":
        """Draws the figure with Matplotlib, as `Figure.plot` does, with the options of `Figure`."""
        return self.figure(**options).plot(ax, color=color, marker=marker)

    def save(self, path: FilePath, **options: Any) -> None:
        """Writes a figure (`.pdf`, `.png`, `.svg`, `.tex`), with the options of `Figure`, or the
        numbers (`.json`, `.csv`, `.mat`, `.npz`)."""
        format = extension(path, _FORMATS)
        if options and format not in _FORMATS[:4]:
            name = next(iter(options))
            raise InputError(f"{name} is an option of figures, and .{format} holds numbers", "path")
        is_whole = format == "json"
        content = json.dumps(self).encode() if is_whole else self.figure(**options).render(format)
        Path(path).expanduser().write_bytes(content)

    def _repr_svg_(self) -> str | None:
        return self.figure()._repr_svg_() if self._rows() else None

    def __repr__(self) -> str:
        name = self["spec"].get("name")
        parts = self.labels or [codebook["id"] for codebook in self["codebooks"]]
        return f"<Result of a {self['kind']} job{f' {name!r}' if name else ''}: {parts}>"


def _design_row(codebook: Json) -> Json:
    row = {name: value for name, value in codebook.items() if not isinstance(value, list)}
    for nested in "encoder", "designed_for", "staged", "joint":
        row.pop(nested, None)
    means = np.mean(codebook["eigenvalues"], axis=0) if codebook["eigenvalues"] else []
    return row | {f"eigenvalue_{at + 1}": float(mean) for at, mean in enumerate(means)}


def _leaves(fields: Json, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, _hashable(value)


def _hashable(value: Any) -> Any:
    """Lists become tuples, by which pandas can group."""
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


def _columns(rows: list[Json]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _is_numeric(rows: list[Json], name: str) -> bool:
    return name not in _TEXT_FIELDS and not any(
        isinstance(row.get(name), str | dict) for row in rows
    )
