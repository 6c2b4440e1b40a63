"""One look for every plot."""

import io
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib as mpl
import matplotlib.dates as dates
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

INK, MUTED, GREY, SILVER, MIST = "#1f2933", "#616e7c", "#9aa5b1", "#cbd2d9", "#e4e7eb"
# Okabe and Ito's colours, which people with the common kinds of colour blindness can tell apart.
BLUE, RED, GREEN, PINK, ORANGE, SKY = LINE_COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
YELLOW, PALE_BLUE = "#F0C030", "#9cc7e0"
_STYLE: Any = {
    "font.size": 10,
    "text.parse_math": False,  # a $ in a user's name is a dollar
    "text.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": MUTED,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": MIST,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.hashsalt": "wattville",
}
_DPI = 110
Arguments = ParamSpec("Arguments")


class Chart(Figure):
    """A Matplotlib figure that shows itself in a notebook without pyplot."""

    def __init__(self, height: float = 3.8, width: float = 10.0) -> None:
        super().__init__(figsize=(width, height), layout="constrained")

    def _repr_png_(self) -> bytes:
        return self.rendered("png")

    def rendered(self, format: str) -> bytes:
        """The same bytes each time."""
        buffer = io.BytesIO()
        with mpl.rc_context(_STYLE):
            if format == "svg":
                self._print_svg(buffer)
            else:
                self.savefig(buffer, format=format, dpi=_DPI)
        return buffer.getvalue()

    def _print_svg(self, buffer: io.BytesIO) -> None:
        """`savefig` would draw it twice, the first time only for its layout."""
        canvas, dpi = self.canvas, self.dpi
        try:
            self.dpi = _DPI
            FigureCanvasSVG(self).print_svg(buffer, metadata={"Date": None})
        finally:
            self.set_canvas(canvas)
            self.dpi = dpi


def styled(plot: Callable[Arguments, Chart]) -> Callable[Arguments, Chart]:
    @wraps(plot)
    def inside(*arguments: Arguments.args, **options: Arguments.kwargs) -> Chart:
        with mpl.rc_context(_STYLE):
            return plot(*arguments, **options)

    return inside


def time_axis(axes: Axes, times: pd.DatetimeIndex, most_ticks: int = 10) -> None:
    locator = dates.AutoDateLocator(tz=times.tz, minticks=3, maxticks=most_ticks)
    formats = ["%Y", "%b", "%a %d %b", "%H:%M", "%H:%M", "%S.%f"]
    zero_formats = ["", "%b %Y", "%a %d %b", "%a %d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, times.tz, formats, None, zero_formats, False))
    axes.margins(x=0)


def legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.005, 1), borderaxespad=0)
