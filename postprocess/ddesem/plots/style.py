"""The look that all figures share, and labels that are safe for any name."""

from __future__ import annotations

import unicodedata
from typing import Any

from .. import selection
from ..results import Results

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#333333")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
GREY = "#888888"

SETTINGS: dict[str, Any] = {
    "font.size": 9.5, "axes.titlesize": 10, "legend.fontsize": 8.5, "legend.title_fontsize": 8.5,
    "xtick.labelsize": 8.5, "ytick.labelsize": 8.5, "axes.linewidth": 0.7,
    "axes.spines.top": False, "axes.spines.right": False, "axes.grid": True,
    "axes.axisbelow": True, "axes.formatter.limits": (-4, 5), "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True, "grid.color": "#e8e8e8", "grid.linewidth": 0.6,
    "lines.linewidth": 1.4, "legend.frameon": False, "legend.handlelength": 1.8,
    "figure.constrained_layout.w_pad": 0.08, "figure.constrained_layout.h_pad": 0.07,
    "savefig.dpi": 200, "pdf.fonttype": 42, "svg.hashsalt": "ddesem", "text.usetex": False,
}

_GREEK = ("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi rho sigma tau "
          "phi chi psi omega").split()


def axes(ax: Any) -> Any:
    """The given axes, or else pyplot's current ones."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


def color(index: int) -> str:
    return COLORS[index % len(COLORS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


def plain(text: str, longest: int = 30) -> str:
    """`text` as Matplotlib must be given it to show it as it is.

    Dollar signs would start mathematics, and a legend drops a label that starts with `_`.
    """
    text = " ".join(text.split())
    if len(text) > longest:
        text = text[:longest - 1] + "…"
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def symbol(name: str) -> str:
    """The label for a variable or parameter: `tau` becomes τ."""
    stem = name.rstrip("0123456789_")
    if stem in _GREEK:
        letter = unicodedata.lookup(f"greek small letter {stem.replace('lambda', 'lamda')}")
        name = letter + name[len(stem):]
    return plain(name)


def orbit_label(results: Results, row: int) -> str:
    """What tells the orbit of a case from the others, such as "τ = 1.5, branch 1"."""
    facts = selection.describe(results, row)
    swept = len(results.swept)
    words = [f"{symbol(name)} = {value.replace('-', '−')}" for name, value in facts[:swept]]
    return ", ".join(words + [f"{name} {value}" for name, value in facts[swept:]])


def legend_beside(ax: Any, **options: Any) -> None:
    """A legend to the right of the axes, where it hides no data; none if nothing has a label."""
    if options.get("handles") or ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1.03, 1), borderaxespad=0, alignment="left",
                  **options)
