"""What a page is made of. All text here is plain, and the template escapes it."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

NAVY, ORANGE, TEAL, PURPLE, GREY, RED = "#1f4e79", "#d9730d", "#1b8a7a", "#8655a5", "#7b8794", "#b3261e"
PALETTE = NAVY, ORANGE, TEAL, PURPLE, "#b59a1c", "#58a6d8", GREY, "#e58fb5"  # red is kept for limits


@dataclass(frozen=True, eq=False)
class Series:
    """One line, band or set of bars in a chart. One without a label is left out of the legend."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str
    style: Literal["line", "steps", "dashed", "faint", "dots", "bars", "band", "links"] = "line"
    base: ArrayLike = 0.0  # the other edge of a band, or of bars
    captions: list[str] = field(default_factory=list)  # above each bar


@dataclass(frozen=True, eq=False)
class Chart:
    """Several series on one pair of axes."""

    title: str
    unit: str  # of y: a currency where `money` is set, and the axis then counts in thousands or millions
    series: list[Series]
    money: bool = False
    x_label: str = "Years from the valuation date"
    categories: list[str] = field(default_factory=list)  # the names of x = 0, 1, 2, ...
    wide: bool = False
    note: str = ""
    y_range: tuple[float, float] | None = None  # that the axis must cover, besides the chart's own values
    x_end: float | None = None


def on_one_scale(charts: list[Chart]) -> list[Chart]:
    """The charts with the same y axis and, unless they show categories, the same x axis."""
    series = [each for chart in charts for each in chart.series]
    if not series:
        return charts
    values = np.concatenate([np.ravel(each.y) for each in series])
    y_range = float(np.nanmin(values, initial=0)), float(np.nanmax(values, initial=0))
    x_end = max(float(np.max(each.x)) for each in series)
    return [replace(chart, y_range=y_range, x_end=None if chart.categories else x_end) for chart in charts]


@dataclass(frozen=True)
class Column:
    """One column of a table, with its cells already written as text."""

    heading: str
    cells: list[str]
    kind: Literal["name", "word", "number"] = "number"
    bars: list[tuple[float, float]] = field(default_factory=list)  # each cell's (start, length), in % of the room


@dataclass(frozen=True)
class Table:
    """Columns under a title. A row with an alert is shown in red."""

    title: str
    columns: list[Column]
    note: str = ""
    alerts: list[bool] = field(default_factory=list)  # by row


class Headline(NamedTuple):
    """One figure in large type, at the top of a section."""

    label: str
    figure: str
    note: str = ""
    alert: bool = False


@dataclass(frozen=True)
class Section:
    """One titled part of the page: headlines, then charts, then tables."""

    title: str
    introduction: str = ""
    headlines: list[Headline] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    tables_first: bool = False  # where there can be many charts

    def laid_out(self) -> list[Chart]:
        """Charts stand two to a row, and one that is left over takes the whole of it."""
        if sum(not chart.wide for chart in self.charts) % 2:
            return [*self.charts[:-1], replace(self.charts[-1], wide=True)]
        return self.charts
