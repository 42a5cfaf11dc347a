"""/messages: in a large sweep, the whole text for the first case with each kind of long message."""

from __future__ import annotations

import re
from typing import Any, Iterable

import numpy as np

from . import storage


def examples(file: Any) -> dict[int, str]:
    """The whole messages by `case`."""
    if "messages" not in file:
        return {}
    pairs = zip(file["messages/case"][:], file["messages/text"][:])
    return {int(case): storage.text(text) for case, text in pairs if case >= 0 and text}


def complete(file: Any, cases: Any, texts: Any) -> None:
    """Replaces those of `texts` that are cut short and whole in the file. `cases` ascend."""
    for case, whole in examples(file).items():
        row = np.searchsorted(cases, case)
        if row == len(cases) or cases[row] != case:
            continue
        # A job that was killed may have saved the two at different moments.
        if texts[row].endswith("...") and whole.startswith(texts[row][:-3]):
            texts[row] = whole


def join(shards: Iterable[Any], joined: Any) -> None:
    """Fills /messages of `joined` as a single run does: messages that differ in numbers are one."""
    kinds: dict[str, tuple[int, str]] = {}
    for case, text in sorted(pair for file in shards for pair in examples(file).items()):
        kinds.setdefault(re.sub(r"[0-9][0-9.e+]*", "#", text.replace("-", "")), (case, text))
    rows = len(joined["messages/case"])
    kept = [*kinds.values(), *[(-1, "")] * rows][:rows]
    joined["messages/case"][:] = [case for case, _ in kept]
    joined["messages/text"][:] = np.array([text.encode() for _, text in kept],
                                          joined["messages/text"].dtype)
