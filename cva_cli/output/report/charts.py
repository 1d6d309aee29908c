"""Draws a chart as SVG.

Titles and legends, which hold users' names, are left to the page: a browser wraps them and has fonts for any script.
"""

import io
import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from cva_cli.output.report.blocks import Chart, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_INK, _RULE = "#3e4c59", "#e1e5ea"
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": "#9aa5b1",
    "axes.labelcolor": _INK,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.0,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 7),
    "grid.color": _RULE,
    "xtick.color": _INK,
    "ytick.color": _INK,
    "ytick.major.size": 0,
}
_LINES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.6},
    "steps": {"linewidth": 1.6, "drawstyle": "steps-post"},
    "dashed": {"linewidth": 1.3, "linestyle": (0, (4, 2))},
    "faint": {"linewidth": 0.6, "alpha": 0.55},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 3},
}
_CAPTION: dict[str, Any] = {"ha": "center", "color": _INK, "bbox": {"color": "white", "linewidth": 0, "pad": 1}}
_MULTIPLES = (1e12, " trillion"), (1e9, " billion"), (1e6, " million"), (1e3, " thousand")
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _BOTTOM, _TOP = 4.9, 2.8, 0.72, 0.22, 0.48, 0.1  # inches
_CHARACTER_WIDTH, _LINE_HEIGHT, _LONGEST_UPRIGHT = 0.08, 0.13, 0.85  # inches


@contextmanager
def chart_style(salt: str) -> Iterator[None]:
    """Draw in our style alone, whatever the user's matplotlibrc says.

    The salt makes the ids in an SVG repeatable and distinct.
    """
    log = logging.getLogger("matplotlib")
    level = log.level
    log.setLevel(logging.ERROR)  # without a writable home it uses a temporary folder, and would say so under --quiet
    try:
        import matplotlib.style

        with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": salt}]):
            yield
    finally:
        log.setLevel(level)


def svg(chart: Chart, salt: str) -> str:
    """The chart as an <svg> element for the page."""
    text = io.StringIO()
    with chart_style(salt):
        draw(chart).savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    markup = text.getvalue()
    markup = re.sub(r'<g id="[^"]*"', "<g", markup[markup.index("<svg") :])  # every chart has the same ones
    return re.sub(r"\s*\n\s*", " ", markup)


def draw(chart: Chart) -> "Figure":
    """The chart as a matplotlib figure."""
    from matplotlib.figure import Figure

    width = _WIDTH * (2.05 if chart.wide else 1)
    room = width - _LEFT - _RIGHT
    figure = Figure(figsize=(width, _HEIGHT))
    axes = figure.add_axes((_LEFT / width, _BOTTOM / _HEIGHT, room / width, 1 - (_BOTTOM + _TOP) / _HEIGHT))
    largest = max(np.nanmax(np.abs(y), initial=0) for y in (*(each.y for each in chart.series), chart.y_range or 0))
    scale, word = next((pair for pair in _MULTIPLES if chart.money and largest >= pair[0]), (1.0, ""))
    for series in chart.series:
        _plot(axes, series, scale)
    if chart.y_range:
        axes.use_sticky_edges = False  # or bars of one sign would end their chart's axis at zero
        axes.update_datalim([(chart.x_end or 0, y / scale) for y in chart.y_range], updatex=chart.x_end is not None)
        axes.autoscale_view()
    if any(series.captions for series in chart.series):
        axes.use_sticky_edges = False
        axes.margins(y=0.12)
    axes.set(xlabel=chart.x_label, ylabel=chart.unit + word)
    axes.locator_params(nbins=6 + 6 * chart.wide, steps=[1, 2, 5, 10], axis="x")
    axes.locator_params(nbins=7, steps=[1, 2, 5, 10], axis="y")
    if chart.money:
        axes.axhline(0, color=_INK, linewidth=0.6)
    if chart.categories:
        _label_categories(axes, chart.categories, room)
    elif axes.dataLim.width == 0:  # one date, around which the axis would reach into the past
        axes.set_xlim(0, 1)
    if largest == 0:
        axes.set_ylim(0, 1)
    return figure


def _label_categories(axes: "Axes", labels: list[str], room: float) -> None:
    """Side by side if they fit in `room` inches, otherwise upright if they are short, otherwise only some."""
    count, length = len(labels), max(map(len, labels)) * _CHARACTER_WIDTH
    step = math.ceil(count * (length + _CHARACTER_WIDTH) / room)
    if step > 1 and count * _LINE_HEIGHT <= room and length <= _LONGEST_UPRIGHT:
        axes.set_xticks(range(count), labels, rotation=90)
        box, lift = axes.get_position(), (length - _LINE_HEIGHT) / _HEIGHT
        axes.set_position((box.x0, box.y0 + lift, box.width, box.height - lift))
    else:
        axes.set_xticks(range(0, count, step), labels[::step])
    margin = 0.7 + max(5 - count, 0) / 2  # so that a few bars are not very wide
    axes.set_xlim(-margin, count - 1 + margin)


def _plot(axes: "Axes", series: Series, scale: float) -> None:
    """Add one series, with its values divided by `scale`."""
    x, y, base = np.asarray(series.x), np.asarray(series.y) / scale, np.asarray(series.base) / scale
    if series.style == "bars":
        axes.bar(x, y - base, 0.7, base, color=series.colour, label=series.label)
        for position, top, caption in zip(x, np.maximum(y, base), series.captions, strict=False):
            axes.annotate(caption, (position, top), (0, 4), textcoords="offset points", **_CAPTION)
    elif series.style == "links":  # behind the bars, from each one's end to the start of the next
        axes.hlines(y[:-1], x[:-1], x[1:], color=series.colour, linewidth=0.8, zorder=0.9)
    elif series.style == "band":
        axes.fill_between(x, base, y, color=series.colour, linewidth=0, label=series.label)
    else:
        style = _LINES["dots" if len(x) == 1 else series.style]
        axes.plot(x, y, color=series.colour, label=series.label, clip_on=False, **style)
