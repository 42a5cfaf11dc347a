"""The exceptions of this package. Each message is complete without a traceback."""

from __future__ import annotations

import difflib
from typing import Iterable


class Error(Exception):
    """The base of everything that this package raises on purpose."""


class InputError(Error, ValueError):
    """A file, an option or a run file cannot be used as given."""


class RunError(Error):
    """The program ended with the exit status `status`; the message is its own."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a `name` that is not among `known`, with the nearest one or the choices."""
    choices = list(known)
    near = difflib.get_close_matches(name, choices, n=1)
    advice = f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(choices)}"
    return InputError(f"unknown {kind} '{name}'; {advice if choices else 'there are none'}")
