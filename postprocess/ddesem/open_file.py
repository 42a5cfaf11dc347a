"""What an open results file has, whichever command wrote it."""

from __future__ import annotations

import weakref
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from . import storage
from .errors import InputError
from .output import PathLike

ALWAYS_VERIFIED_BYTES = 2**27

Self = TypeVar("Self", bound="OpenFile")


class OpenFile:
    def __init__(self, path: PathLike, verify: bool | None, holding: str) -> None:
        self.path = Path(path)
        self._verify = verify
        self._file, self._source = storage.open_file(self.path, holding)
        self._close = weakref.finalize(self, storage.close_file, self._file, self._source)
        with storage.reading(self.path):
            self.attributes = {name: _attribute_value(value)
                               for name, value in self._file.attrs.items()}
        self._source.padded = True
        self.run_file = str(self.attributes.get("run_file", ""))

    def close(self) -> None:
        self._close()

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def file(self) -> Any:
        """The `h5py.File` itself."""
        if not self._close.alive:
            raise InputError(f"{self.path} has been closed; open it again")
        return self._file

    @property
    def is_truncated(self) -> bool:
        """Whether the end of the file is missing, as after an interrupted copy."""
        return self.file is not None and self._source.is_truncated()


def _attribute_value(value: Any) -> Any:
    if isinstance(value, (str, bytes)):
        return storage.text(value)
    if isinstance(value, np.ndarray):
        return [_attribute_value(entry) for entry in value]
    return value.item() if isinstance(value, np.generic) else value
