"""The program's description of a figure, drawn on Matplotlib's axes."""

from typing import TYPE_CHECKING
from xml.etree import ElementTree

from ._values import Json, option_text
from .errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dvx<+>"
_LEGENDS: dict[str, Json] = {
    "auto": {"loc": "best"},
    "below": {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15)},
    "top_left": {"loc": "upper left"},
    "top_right": {"loc": "upper right"},
    "bottom_left": {"loc": "lower left"},
    "bottom_right": {"loc": "lower right"},
}
_LEGENDS |= {place["loc"]: place for place in _LEGENDS.values()} | {"true": {}}
_NO_LEGEND = ("none", "false")


def draw(figure: Json, ax: "Axes | None", options: Json) -> "Axes":
    legend = option_text("legend", options.get("legend", "auto"))
    if legend not in (*_LEGENDS, *_NO_LEGEND):
        raise InputError(f"legend is {legend!r}; allowed: none, {', '.join(_LEGENDS)}", "legend")
    if ax is None:
        ax = _new_axes(figure, options)
    is_first = not ax.has_data()
    for at, series in enumerate(figure["series"]):
        if not series["hidden"]:
            _draw_series(
                ax, series, _MARKERS[at % len(_MARKERS)], bool(options.get("intervals", True))
            )
    for name in "xy":
        axis = figure[name]
        settings: Json = {f"{name}label": _literal(axis["title"]), f"{name}scale": axis["scale"]}
        # Axes that hold other curves are fitted to them all, unless limits were asked for.
        if is_first or f"{name}lim" in options:
            settings[f"{name}lim"] = axis["limits"]
        else:
            ax.autoscale(axis="x" if name == "x" else "y")
        ax.set(**settings)
    for target in option_text("target", options.get("target")).replace(",", " ").split():
        ax.axhline(float(target), color="grey", linewidth=0.8)
    ax.grid(alpha=0.3)
    if legend not in _NO_LEGEND:
        ax.legend(**_LEGENDS[legend])
    return ax


def _new_axes(figure: Json, options: Json) -> "Axes":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs Matplotlib: pip install matplotlib") from error
    settings: Json = {"layout": "constrained", "dpi": options.get("dpi")}
    if options.keys() & {"width", "height"}:
        size = ElementTree.fromstring(figure["svg"]).attrib
        settings["figsize"] = [float(size[side].removesuffix("in")) for side in ("width", "height")]
    return pyplot.figure(**settings).add_subplot()


def _draw_series(ax: "Axes", series: Json, marker: str, has_intervals: bool) -> None:
    def column(points: list[Json], name: str) -> list[float]:
        return [point[name] for point in points]

    measured = [point for point in series["points"] if not point["bound"]]
    (line,) = ax.plot(
        column(measured, "x"),
        column(measured, "y"),
        marker=marker,
        fillstyle="none",
        linestyle="--" if series["theory"] else "-",
        label=_literal(series["legend"]),
    )
    colour = line.get_color()
    if spans := [point for point in measured if has_intervals and point["low"] is not None]:
        ax.vlines(column(spans, "x"), column(spans, "low"), column(spans, "high"), colors=colour)
    if bounds := [point for point in series["points"] if point["bound"]]:
        ax.scatter(column(bounds, "x"), column(bounds, "y"), marker=r"$\downarrow$", color=colour)
    if series["theory"]:
        x, y = zip(*series["theory"], strict=True)
        ax.plot(x, y, color=colour, linewidth=0.8)


def _literal(text: str) -> str:
    """Matplotlib reads dollars as maths, and hides a label that starts with an underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
