"""Which law Err follows as the degree grows: geometric, or something slower."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .pair import Array

LEAST_POINTS = 6


@dataclass(frozen=True)
class Law:
    """log Err = `intercept` - `rate` * m^`exponent` - `power` * log m, fitted by least squares."""

    name: str
    intercept: float
    rate: float
    exponent: float
    power: float
    rms: float  #: The root mean square of the misfit, in decimal digits of Err.

    def __call__(self, m: ArrayLike) -> Array:
        """The Err that this law gives at the degrees `m`."""
        degrees = np.asarray(m, dtype=float)
        return np.asarray(np.exp(self.intercept - self.rate * degrees**self.exponent
                                 - self.power * np.log(degrees)))

    @property
    def formula(self) -> str:
        """The law, without its constant factor."""
        exponent = "" if self.exponent == 1 else f"^{self.exponent:.3f}"
        factors = [f"m^{-self.power:.2f}" if self.power else "",
                   f"exp({-self.rate:.3f} m{exponent})" if self.rate else ""]
        return " ".join(filter(None, factors))


def decay_laws(m: ArrayLike, err: ArrayLike) -> list[Law]:
    """Fits exp(-eta m), m^-p exp(-eta m), exp(-c m^alpha) and m^-p, in that order.

    The first two are what an analytic orbit gives, the third is typical of one that is smooth but
    not analytic, and the last of one with finitely many derivatives.
    """
    degrees, logs = np.asarray(m, dtype=float), np.log(np.asarray(err, dtype=float))
    if len(np.unique(degrees)) < LEAST_POINTS:
        raise InputError(f"telling laws of decay apart takes at least {LEAST_POINTS} degrees")

    def fit(name: str, exponent: float | None, with_power: bool = False) -> Law:
        used = np.array([True, exponent is not None, with_power])
        exponent = 1.0 if exponent is None else float(exponent)
        terms = np.column_stack([np.ones_like(degrees), -degrees**exponent, -np.log(degrees)])
        c = np.zeros(3)
        c[used] = np.linalg.lstsq(terms[:, used], logs, rcond=None)[0]
        rms = np.sqrt(np.mean((terms @ c - logs)**2)) / np.log(10)
        return Law(name, float(c[0]), float(c[1]), exponent, float(c[2]), float(rms))

    stretched = (fit("stretched", exponent) for exponent in np.arange(50, 1501) / 1000)
    return [fit("geometric", 1), fit("geometric with power", 1, True),
            min(stretched, key=lambda law: law.rms), fit("power", None, True)]
