"""The program's description of a figure, drawn on Matplotlib's axes."""

from itertools import cycle
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from ._values import Json, option_text
from .errors import InputError

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle_up": "^",
    "diamond": "D",
    "triangle_down": "v",
    "cross": "x",
    "triangle_right": ">",
    "plus": "+",
    "triangle_left": "<",
    "none": "none",
}
_ONE_OR_MORE = "one that Matplotlib knows, or a list of them"
_BOUND = r"$\downarrow$"
_BAR_WIDTH = 0.7
_BAR_OPACITY = 0.35
_LEGENDS: dict[str, Json] = {
    "auto": {"loc": "best"},
    "below": {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15)},
    "top_left": {"loc": "upper left"},
    "top_right": {"loc": "upper right"},
    "bottom_left": {"loc": "lower left"},
    "bottom_right": {"loc": "lower right"},
}
_LEGENDS |= {place["loc"]: place for place in _LEGENDS.values()} | {"true": {}}
_UNDER_BARS = _LEGENDS["below"] | {"ncols": 2, "fontsize": "small"}
_NO_LEGEND = ("none", "false")


def draw(figure: Json, ax: "Axes | None", options: Json, color: Any, marker: Any) -> "Axes":
    legend = option_text("legend", options.get("legend", "auto"))
    if legend not in (*_LEGENDS, *_NO_LEGEND):
        raise InputError(f"legend is {legend!r}; allowed: none, {', '.join(_LEGENDS)}", "legend")
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError("plot() needs Matplotlib: pip install matplotlib") from error
    shown = [series for series in figure["series"] if not series["hidden"]]
    looks = _looks(figure["series"], "colours" in options, color, marker)
    if ax is None:
        ax = _new_axes(figure, options)
    is_first = not ax.has_data()
    # Beside curves that are already there, a point belongs at its own x.
    has_bars = figure["bars"] and (is_first or _count_bars(ax) > 0 or "bars" in options)
    for series, look in zip(shown, looks, strict=True):
        _draw_series(ax, series, look, has_bars, bool(options.get("intervals", True)))
    if has_bars:
        title = _literal(figure["x"]["title"])
        if not options.get("xlabel"):
            title += "".join({f": {point['x']:g}" for one in shown for point in one["points"]})
            # Earlier bars may be of another SNR.
            earlier = [] if is_first else ax.get_xlabel().split("; ")
            title = "; ".join(dict.fromkeys(filter(None, [*earlier, title])))
        ax.set(xlabel=title, xticks=[], xlim=(0.4, _count_bars(ax) + 0.6))
    for name in "y" if has_bars else "xy":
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
        handles = [*ax.get_legend_handles_labels()[0], *_keys(shown, figure["y"]["field"])]
        # Bars leave no empty corner.
        is_below = has_bars and legend == "auto" and len(handles) > 2
        ax.legend(handles=handles, **(_UNDER_BARS if is_below else _LEGENDS[legend]))
    return ax


def _keys(shown: list[Json], y: str) -> list["Artist"]:
    """The legend's entries for what is not a measured curve."""
    from matplotlib.lines import Line2D

    keys: list[Artist] = []
    if any(series["theory"] for series in shown):
        keys.append(Line2D([], [], color="grey", linewidth=0.8, label="solid: closed form"))
    if any(point["bound"] for series in shown for point in series["points"]):
        label = f"upper bound: no {'outage' if y == 'outage' else 'errors'} seen"
        keys.append(Line2D([], [], color="grey", linestyle="", marker=_BOUND, label=label))
    return keys


def _new_axes(figure: Json, options: Json) -> "Axes":
    from matplotlib import pyplot

    settings: Json = {"layout": "constrained", "dpi": options.get("dpi")}
    if options.keys() & {"width", "height"}:
        size = ElementTree.fromstring(figure["svg"]).attrib
        settings["figsize"] = [float(size[side].removesuffix("in")) for side in ("width", "height")]
    return pyplot.figure(**settings).add_subplot()


def _looks(every: list[Json], has_colours: bool, color: Any, marker: Any) -> list[Json]:
    """Each shown series' colour and marker. The axes' cycle gives any colour that is not chosen."""
    from matplotlib.colors import is_color_like
    from matplotlib.markers import MarkerStyle

    colours = [series["rgb"] if has_colours else None for series in every]
    if color is not None:
        colours = [color] if is_color_like(color) or not np.iterable(color) else list(color)
        # A misspelt name is not a list of letters, each of which may be a colour.
        is_misspelt = isinstance(color, str) and not is_color_like(color)
        if is_misspelt or not colours or not all(map(is_color_like, colours)):
            raise InputError(f"color is {color!r}; allowed: {_ONE_OR_MORE}", "color")
    markers: list[Any] = [_MARKERS[series["marker"]] for series in every]
    if marker is not None:
        markers = marker if isinstance(marker, list) and marker else [marker]
        try:
            markers = [MarkerStyle(one, fillstyle="none") for one in markers]
        except (TypeError, ValueError):
            raise InputError(f"marker is {marker!r}; allowed: {_ONE_OR_MORE}", "marker") from None
    looks = zip(every, cycle(colours), cycle(markers))
    return [{"color": hue, "marker": symbol} for one, hue, symbol in looks if not one["hidden"]]


def _draw_series(ax: "Axes", series: Json, look: Json, is_bar: bool, has_intervals: bool) -> None:
    def column(points: list[Json], name: str) -> list[float]:
        return [point[name] for point in points]

    points, theory, label = series["points"], series["theory"], _literal(series["legend"])
    if is_bar:
        place = _count_bars(ax) + 1
        points = [point | {"x": place} for point in points]
        theory = [(place + side * _BAR_WIDTH, y) for _, y in theory for side in (-0.5, 0.5)]
    measured = [point for point in points if not point["bound"]]
    x, y = column(measured, "x"), column(measured, "y")
    linestyle = "--" if theory and not is_bar else "-"
    # A bar has a line too: it takes the next colour, and stands for the bar in the legend.
    (line,) = ax.plot(x, y, fillstyle="none", linestyle=linestyle, label=label, **look)
    line.set_markevery([bool(point["marked"]) for point in measured])
    colour = line.get_color()
    if is_bar:
        bar = ax.bar(x, y, _BAR_WIDTH, facecolor=colour, alpha=_BAR_OPACITY)
        ax.bar_label(bar, fmt="%#.3g", padding=5, fontsize="small")
    if spans := [
        point
        for point in measured
        if has_intervals and point["marked"] and point["low"] is not None
    ]:
        ax.vlines(column(spans, "x"), column(spans, "low"), column(spans, "high"), colors=[colour])
    if bounds := [point for point in points if point["bound"]]:
        ax.scatter(column(bounds, "x"), column(bounds, "high"), marker=_BOUND, color=colour)
    if theory:
        # One point makes no line.
        dash: Json = {"marker": "_", "markersize": 14} if len(theory) == 1 else {}
        ax.plot(*zip(*theory, strict=True), color=colour, linewidth=0.8, **dash)


def _count_bars(ax: "Axes") -> int:
    from matplotlib.container import BarContainer

    return sum(isinstance(container, BarContainer) for container in ax.containers)


def _literal(text: str) -> str:
    """Matplotlib reads dollars as maths, and hides a label that starts with an underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
