"""Arrays of numbers held as high + low, the way a quad-precision results file stores them.

The arithmetic is that of Dekker, Numer. Math. 18 (1971), and keeps about 31 digits. It runs on
whole NumPy arrays, which makes it hundreds of times faster than arrays of mpmath numbers.
"""

from __future__ import annotations

from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

#: A context of our own leaves the user's `mpmath.mp.dps` alone.
QUAD = mpmath.mp.clone()
QUAD.prec = 113

DIGITS = 32


def _two_sum(a: Array, b: Array) -> Pair:
    total = a + b
    part = total - a
    return Pair(total, (a - (total - part)) + (b - part))


def _split(a: Array) -> tuple[Array, Array]:
    scaled = 134217729.0 * a
    upper = scaled - (scaled - a)
    return upper, a - upper


def _pair(value: Any) -> Pair:
    return value if isinstance(value, Pair) else Pair(value)


class Pair:
    """An array whose value is `high + low`, with `high` the nearest double."""

    __array_ufunc__ = None  # Makes NumPy leave `array * pair` to this class.

    def __init__(self, high: ArrayLike, low: ArrayLike | None = None) -> None:
        self.high: Array = np.asarray(high, dtype=float)
        self.low: Array = np.zeros_like(self.high) if low is None else np.asarray(low, dtype=float)

    @staticmethod
    def parse(values: Any) -> Pair:
        """From decimal text, mpmath numbers or floats, or from nested lists of them."""
        exact = np.frompyfunc(QUAD.mpf, 1, 1)(np.array(values, dtype=object))
        high = np.array(exact, dtype=float)
        return Pair(high, np.array(exact - high.astype(object), dtype=float))

    def numbers(self) -> Any:
        """An array of mpmath numbers, or a single one."""
        return np.frompyfunc(QUAD.fadd, 2, 1)(self.high, self.low)

    def __getitem__(self, index: Any) -> Pair:
        return Pair(self.high[index], self.low[index])

    def __neg__(self) -> Pair:
        return Pair(-self.high, -self.low)

    def __add__(self, other: Any) -> Pair:
        other = _pair(other)
        total = _two_sum(self.high, other.high)
        return _two_sum(total.high, total.low + (self.low + other.low))

    def __sub__(self, other: Any) -> Pair:
        return self + -_pair(other)

    def __mul__(self, other: Any) -> Pair:
        other = _pair(other)
        product = self.high * other.high
        (a, b), (c, d) = _split(self.high), _split(other.high)
        error = ((a * c - product) + a * d + b * c) + b * d
        return _two_sum(product, error + (self.high * other.low + self.low * other.high))

    def __truediv__(self, other: Any) -> Pair:
        other = _pair(other)
        first = self.high / other.high
        return _two_sum(first, (self - other * first).high / other.high)

    __radd__ = __add__
    __rmul__ = __mul__


def rounded(values: Any) -> Array:
    """The nearest doubles to a `Pair`; any other array as it is."""
    return values.high if isinstance(values, Pair) else np.asarray(values, dtype=float)


def all_digits(high: float, low: float) -> str:
    """high + low as decimal text, with every digit that the two doubles carry."""
    return str(QUAD.nstr(QUAD.fadd(high, low), DIGITS))
