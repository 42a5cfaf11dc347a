"""Axes to draw on, and labels that are safe for any name. Importing it loads no Matplotlib."""

from __future__ import annotations

import unicodedata
from typing import Any

TIME = "t / T"

_GREEK = ("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi rho sigma tau "
          "phi chi psi omega").split()


def axes(ax: Any) -> Any:
    """The given axes, or else pyplot's current ones."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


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
