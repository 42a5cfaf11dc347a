"""The bytes of a results file: opening it, its text, and the checksums of its cases.

The layout is described in docs/results-file.md.
"""

from __future__ import annotations

import io
import os
import zlib
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

import h5py
import numpy as np
from numpy.typing import NDArray

from .errors import InputError

FORMAT_VERSION = 1
STATUSES = ("pending", "converged", "diverged", "no_orbit", "invalid", "collapsed", "inaccurate")
EQUILIBRIUM_GROUPS = ("equilibrium_curves", "equilibria", "equilibrium_branch",
                      "equilibrium_bifurcations")

Integers = NDArray[np.int64]

#: The datasets of /cases that only serve to find and check the others.
BOOKKEEPING = ("checksum", "profile_offset")

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# For each version of HDF5's superblock, where it has the width of an address and where its
# addresses start. The third of them is the end of the file.
_SUPERBLOCKS = {0: (13, 24), 1: (13, 28), 2: (9, 12), 3: (9, 12)}
_BLOCK_BYTES = 2**24
_REQUIRED = ("status", "L", "m", "period", "err", "newton_residual", "min", "max")
_NOT_CHECKSUMMED = (*BOOKKEEPING, "seconds")


class Source(io.FileIO):
    """A file as HDF5 is given it: never locked, and as long as it says it is.

    Without a lock, a reader neither fails on a running job nor stands in the way of one. What a
    truncated copy lacks reads as zeros, and the checksums tell which cases it still holds.
    """

    #: Set once the attributes are read: HDF5 loops for ever on a heap of text that ends in zeros.
    padded = False

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            offset += max(0, self._stated_size() - self.size())
        return super().seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        filled = 0
        while filled < len(view) and (count := super().readinto(view[filled:])):
            filled += count
        if filled < len(view) and not self.padded:
            raise OSError("it ends before its description does")
        view[filled:] = bytes(len(view) - filled)
        return len(view)

    def size(self) -> int:
        return os.fstat(self.fileno()).st_size

    def is_truncated(self) -> bool:
        return self._stated_size() > self.size()

    def holds(self, dataset: Any) -> bool:
        """Whether none of `dataset` lies past the end of the file."""
        return bool((dataset.id.get_offset() or 0) + dataset.id.get_storage_size() <= self.size())

    def _stated_size(self) -> int:
        """The end-of-file address in the superblock, or 0 if its version is unknown."""
        super().seek(0)
        head = super().read(128)
        if len(head) < 16 or head[:8] != _SIGNATURE or head[8] not in _SUPERBLOCKS:
            return 0
        width_at, addresses_at = _SUPERBLOCKS[head[8]]
        width = head[width_at]
        start = addresses_at + 2 * width
        return int.from_bytes(head[start:start + width], "little")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns the ways in which h5py reports a broken file into one message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        detail = " ".join(str(error).split())
        raise InputError(f"{path} is too damaged to be read: {detail}") from error


def open_file(path: Path, holding: str | None = "cases") -> tuple[Any, Source]:
    """The HDF5 file at `path`, checked to be one of ours, and the source that it reads.

    `holding` is the group that it must have, "cases" or "simulation"; None allows either.
    """
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file; give the .h5 file that 'ddesem run' wrote")
    try:
        source = Source(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    file = None
    try:
        if source.read(8) != _SIGNATURE:
            raise InputError(f"{path} is not an HDF5 file; give the .h5 file that "
                             "'ddesem run' wrote")
        with reading(path):
            file = h5py.File(source, "r")
            _check_format(file, path, holding)
    except BaseException:
        close_file(file, source)
        raise
    return file, source


def close_file(file: Any, source: Source) -> None:
    if file is not None:
        file.close()
    source.close()


def _check_format(file: Any, path: Path, holding: str | None) -> None:
    version = np.ravel(file.attrs.get("format_version", []))
    if text(file.attrs.get("format", "")) != "ddesem" or version.size != 1:
        raise InputError(f"{path} is an HDF5 file, but not a results file of ddesem")
    if int(version[0]) > FORMAT_VERSION:
        raise InputError(f"{path} has the newer format version {version[0]}, and this release "
                         f"reads up to version {FORMAT_VERSION}; upgrade the ddesem package")
    if holding == "cases" and "simulation" in file:
        raise InputError(f"{path} holds the time series of 'ddesem simulate', and no orbits")
    if holding == "simulation" and "simulation" not in file:
        raise InputError(f"{path} holds no time series; 'ddesem simulate' writes those")
    for name in _REQUIRED if holding == "cases" else ():
        if f"cases/{name}" not in file:
            raise KeyError(f"/cases/{name} is missing")


def text(value: Any) -> str:
    """Stored text, of fixed or variable length. Bytes that are not UTF-8 become U+FFFD."""
    raw = value if isinstance(value, bytes) else str(value).encode(errors="surrogateescape")
    return raw.decode(errors="replace")


def datasets(file: Any, group: str) -> dict[str, Any]:
    """Every dataset at any depth under `group`, by its path from there, in checksum order."""
    found = {}
    for name, item in file[group].items() if group in file else ():
        if isinstance(item, h5py.Group):
            inner = datasets(file, f"{group}/{name}")
            found.update({f"{name}/{path}": dataset for path, dataset in inner.items()})
        elif item is None:
            raise KeyError(f"/{group}/{name} is missing")
        else:
            found[name] = item
    return dict(sorted(found.items(), key=lambda entry: entry[0].encode()))


def table_groups(file: Any) -> list[str]:
    """All groups but the two whose datasets are cut into pieces, one for each case or family."""
    return [name for name, item in file.items()
            if isinstance(item, h5py.Group) and name not in ("profiles", "resume")]


def unset_value(name: str, dtype: Any) -> Any:
    """What a dataset of /cases holds for a case without that result."""
    return {"f": np.nan, "S": b""}.get(dtype.kind, -1 if name == "unstable" else 0)


def profile_lengths(columns: dict[str, Any]) -> Integers:
    """The number of rows that each case owns in /profiles."""
    return np.asarray(columns["L"][:].astype(np.int64) * columns["m"][:] + 1)


def blocks(starts: Integers, lengths: Integers, row_bytes: int) -> Iterator[slice]:
    """Cuts ascending row ranges into runs of neighbours, each small enough to read at once."""
    ends = (starts + lengths) * row_bytes
    first = 0
    while first < len(starts):
        limit = starts[first] * row_bytes + _BLOCK_BYTES
        last = max(first + 1, int(np.searchsorted(ends, limit, side="right")))
        yield slice(first, last)
        first = last


def row_bytes(dataset: Any) -> int:
    return int(dataset.dtype.itemsize * np.prod(dataset.shape[1:], dtype=np.int64))


def checksums(columns: dict[str, Any], profiles: dict[str, Any], rows: Integers) -> Integers:
    """The CRC-32 of the ascending `rows`, given all of /cases and the datasets of /profiles."""
    parts = [np.ascontiguousarray(column[rows]).view(np.uint8).reshape(len(rows), row_bytes(column))
             for name, column in columns.items() if name not in _NOT_CHECKSUMMED]
    sums = [zlib.crc32(row) for row in np.hstack(parts)]
    if profiles:
        starts = columns["profile_offset"][rows]
        lengths = profile_lengths({name: columns[name][rows] for name in ("L", "m")})
    for dataset in profiles.values():
        for run in blocks(starts, lengths, row_bytes(dataset)):
            base = starts[run.start]
            data = dataset[base:starts[run.stop - 1] + lengths[run.stop - 1]]
            for i, (start, length) in enumerate(zip(starts[run] - base, lengths[run]), run.start):
                sums[i] = zlib.crc32(data[start:start + length], sums[i])
    return np.array(sums, dtype=np.int64)
