"""The look that all figures share, and their labels."""

from __future__ import annotations

from typing import Any, Iterable

from .. import selection
from ..labels import axes as axes, plain as plain, symbol as symbol  # noqa: F401
from ..results import Results

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#888888"
_NARROWEST_AXIS = 1e-3  # Relative to its values. The ticks of a narrower one are too long to read.

SETTINGS: dict[str, Any] = {
    "font.size": 9.5, "axes.titlesize": 10, "legend.fontsize": 8.5, "legend.title_fontsize": 8.5,
    "xtick.labelsize": 8.5, "ytick.labelsize": 8.5, "axes.linewidth": 0.7,
    "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True,
    "axes.axisbelow": True, "axes.formatter.limits": (-4, 5), "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True, "grid.color": "#e8e8e8", "grid.linewidth": 0.6,
    "lines.linewidth": 1.4, "legend.frameon": False, "legend.handlelength": 1.8,
    "figure.constrained_layout.w_pad": 0.08, "figure.constrained_layout.h_pad": 0.07,
    "savefig.dpi": 200, "pdf.fonttype": 42, "svg.hashsalt": "ddesem", "text.usetex": False,
    "agg.path.chunksize": 20_000,
}


def color(index: int) -> str:
    return COLORS[index % len(COLORS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def widen(set_limits: Any) -> None:
    """Keeps an axis from zooming in on the noise of a constant. Takes such as `ax.set_ylim`."""
    low, high = set_limits(auto=None)
    middle = (low + high) / 2
    reach = _NARROWEST_AXIS * abs(middle) / 2
    if high - middle < reach:
        set_limits(middle - reach, middle + reach)


def orbit_label(results: Results, row: int) -> str:
    """What tells the orbit of a case from the others, such as "τ = 1.5, branch 1"."""
    facts = selection.describe(results, row)
    swept = len(results.swept)
    words = [f"{symbol(name)} = {value.replace('-', '−')}" for name, value in facts[:swept]]
    return ", ".join(words + [f"{name} {value}" for name, value in facts[swept:]])


def setting_label(results: Results, row: Any, names: Iterable[str]) -> str:
    """Such as "τ = 1.5, b = 2", from a row of any table."""
    return ", ".join(f"{symbol(name)} = " + f"{row[results.column(name)]:g}".replace("-", "−")
                     for name in names)


def legend_beside(ax: Any, **options: Any) -> None:
    """A legend to the right of the axes, where it hides no data; none if nothing has a label."""
    if options.get("handles") or ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1.03, 1), borderaxespad=0, alignment="left",
                  **options)
