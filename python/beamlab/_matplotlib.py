"""The program's description of a figure, drawn on Matplotlib's axes."""

from typing import TYPE_CHECKING, Any

from ._values import Json

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dvx<+>"
_LOCATIONS = {
    "top_left": "upper left",
    "top_right": "upper right",
    "bottom_left": "lower left",
    "bottom_right": "lower right",
}


def draw(figure: Json, ax: "Axes | None", options: Json) -> "Axes":
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plot() needs Matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    is_first = not ax.has_data()
    for at, series in enumerate(figure["series"]):
        if not series["hidden"]:
            _draw_series(ax, series, _MARKERS[at % len(_MARKERS)])
    for name in "xy":
        axis = figure[name]
        settings: Json = {f"{name}label": _literal(axis["title"]), f"{name}scale": axis["scale"]}
        # Axes that hold other curves are fitted to them all, unless limits were asked for.
        if is_first or f"{name}lim" in options:
            settings[f"{name}lim"] = axis["limits"]
        else:
            ax.autoscale(axis="x" if name == "x" else "y")
        ax.set(**settings)
    ax.grid(alpha=0.3)
    _draw_legend(ax, options.get("legend", "auto"))
    return ax


def _draw_series(ax: "Axes", series: Json, marker: str) -> None:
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
    if spans := [point for point in measured if point["low"] is not None]:
        ax.vlines(column(spans, "x"), column(spans, "low"), column(spans, "high"), colors=colour)
    if bounds := [point for point in series["points"] if point["bound"]]:
        ax.scatter(column(bounds, "x"), column(bounds, "y"), marker=r"$\downarrow$", color=colour)
    if series["theory"]:
        x, y = zip(*series["theory"], strict=True)
        ax.plot(x, y, color=colour, linewidth=0.8)


def _draw_legend(ax: "Axes", place: Any) -> None:
    if place in (False, "none"):
        return
    if place == "below":
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15))
    else:
        location: Any = place if place in _LOCATIONS.values() else _LOCATIONS.get(place, "best")
        ax.legend(loc=location)


def _literal(text: str) -> str:
    """Matplotlib reads dollars as maths, and hides a label that starts with an underscore."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")
