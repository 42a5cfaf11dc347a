"""Writing files so that none is lost, and none is left half written."""

from __future__ import annotations

import os
import secrets
from contextlib import contextmanager
from pathlib import Path
from typing import Iterable, Iterator, Union

from .errors import InputError

PathLike = Union[str, "os.PathLike[str]"]

#: Figures and reports carry this. They can be made again, so a new one may replace an old one.
SIGNATURE = "Made by ddesem-post"
IMAGE_FORMATS = ("png", "pdf", "svg")


def is_signed(path: Path) -> bool:
    """Whether `path` is a figure or a report that this package wrote."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(4096)
        file.seek(max(0, path.stat().st_size - 2**17))  # A PDF names its creator near the end.
        return SIGNATURE.encode() in head + file.read()


def check_output(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Raises unless a new file may be put at `path`."""
    if not path.exists():
        return
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "not a regular file"
        raise InputError(f"{path} is {kind}; give the name of a file")
    if any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also the input; give the output another name")
    if not overwrite:
        raise InputError(f"{path} exists; give another name, or --overwrite to replace it")


@contextmanager
def new_file(path: PathLike, overwrite: bool, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary name to write to, which becomes `path` if the block ends without an error."""
    check_output(Path(path), overwrite, inputs)
    target = Path(path).resolve()
    temporary = target.with_name(f".ddesem-{secrets.token_hex(6)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary.touch(exist_ok=False)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        if isinstance(error, FileExistsError):
            reason = f"{error.filename} is not a folder"
        raise InputError(f"cannot write {path}: {reason}") from error
