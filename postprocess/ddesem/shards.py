"""Joining the files of `ddesem run --shard I/N` into that of a single run."""

from __future__ import annotations

from collections import Counter
from contextlib import ExitStack
from itertools import zip_longest
from typing import Any, Iterable

import h5py
import numpy as np

from . import lineage, messages, storage
from .chart_shards import ChartTables, is_chart
from .errors import InputError
from .output import PathLike, new_file
from .results import Results
from .simulation import STATUSES as RUN_STATUSES, Simulation, is_simulation
from .storage import Integers


def merge(shards: Iterable[PathLike], output: PathLike, overwrite: bool = False) -> dict[str, int]:
    """Joins all the shards of one sweep, and returns the number of cases with each status.

    Cases that are pending or damaged in a shard are pending in the result, and
    `ddesem run --resume` finishes them there. A sweep without orbits has no cases, and gives
    the number of its "equilibria".
    """
    paths = list(shards)
    are_series = bool(paths) and is_simulation(paths[0])
    reader: Any = Simulation if are_series else Results
    with ExitStack() as stack:
        parts = [stack.enter_context(reader(path, True)) for path in paths]
        _check_set(parts)
        counts = sum((Counter(part.counts()) for part in parts), Counter[str]())
        with new_file(output, overwrite, [part.path for part in parts]) as temporary:
            # Through a Python file, a full disk is an ordinary OSError.
            with temporary.open("r+b") as stream, \
                    h5py.File(stream, "w", libver=_file_formats(parts[0].file)) as joined:
                if are_series:
                    _join_series(parts, joined)
                else:
                    _Join(parts).write(joined)
        if not are_series and is_chart(parts[0]):
            return {"equilibria": sum(len(part.file["equilibria/family"]) for part in parts)}
    statuses = RUN_STATUSES if are_series else storage.STATUSES
    return {status: counts[status] for status in statuses if counts[status]}


def _file_formats(file: Any) -> tuple[str, str]:
    """As the program chooses: the oldest format has no room for an attribute over 64 kB."""
    most_names = 4000
    is_wide = any(np.size(value) > most_names for value in file.attrs.values())
    return "v108" if is_wide else "earliest", "v108"


def _check_set(parts: list[Results]) -> None:
    if not parts:
        raise InputError("there are no shards to merge")
    seen: dict[int, Results] = {}
    for part in parts:
        if not {"shard_index", "shard_count", "settings", "total_cases"} <= set(part.attributes):
            raise InputError(f"{part.path} is not a shard; make shards with 'ddesem run --shard'")
        _check_same_sweep(parts[0], part)
        index = part.attributes["shard_index"]
        if index in seen:
            raise InputError(f"{seen[index].path} and {part.path} are both shard {index}")
        if part.is_truncated:
            raise InputError(f"{part.path} is truncated; copy it again, or run shard {index} anew")
        seen[index] = part
    _check_same_branches(parts)
    count = parts[0].attributes["shard_count"]
    missing = [index for index in range(1, count + 1) if index not in seen]
    if missing:
        command = "simulate" if "simulation" in parts[0].file else "run"
        words = "shard {} of {} is" if len(missing) == 1 else "shards {} of {} are"
        raise InputError(words.format(_ranges(missing), count) + " missing; give every shard, "
                         f"or run 'ddesem {command} --shard {missing[0]}/{count}' first")


def _check_same_sweep(first: Results, other: Results) -> None:
    a, b = ([f"shards = {part.attributes['shard_count']}",
             *part.attributes["settings"].splitlines()] for part in (first, other))
    # A later release has more keys. They changed nothing if the same text gave the same branches.
    if "cases" in first.file and first.run_file == other.run_file and np.array_equal(
            lineage.branch_counts(first.file), lineage.branch_counts(other.file)):
        shared = set(map(_key, a)) & set(map(_key, b))
        a, b = ([line for line in lines if _key(line) in shared] for lines in (a, b))
    for one, two in zip_longest(a, b, fillvalue=""):
        if one != two:
            raise InputError(f"{first.path} and {other.path} are not shards of one sweep: the "
                             f"first has '{one[:120]}' where the second has '{two[:120]}'")


def _check_same_branches(parts: list[Results]) -> None:
    """Each shard traced them for itself. Their points may differ, but not what they meet."""
    for key in ("total_cases", "crossings_checksum"):
        known = [part for part in parts if key in part.attributes]
        for part in known[1:]:
            if part.attributes[key] != known[0].attributes[key]:
                raise _other_branches(known[0], part, "meet the swept values differently")
    # Release 1.0 has no such checksum, and its branches may start elsewhere.
    recent = [part for part in parts if "crossings_checksum" in part.attributes]
    periods = [_starting_periods(part) for part in recent]
    same_orbit = 1e-3  # Far above the error of a traced orbit.
    for part, own in zip(recent, periods):
        if own.shape != periods[0].shape or not np.allclose(own, periods[0], same_orbit, 0, True):
            raise _other_branches(recent[0], part, "start from different orbits")


def _starting_periods(part: Results) -> Any:
    """For each branch, the period at its point that is nearest to arclength 0."""
    with storage.reading(part.path):
        ids, arclength, period = (part.file[f"branch/{name}"][:]
                                  for name in ("branch_id", "arclength", "period"))
    order = np.lexsort((np.abs(arclength), ids))
    return period[order[np.unique(ids[order], return_index=True)[1]]]


def _other_branches(first: Results, other: Results, difference: str) -> InputError:
    return InputError(f"{first.path} and {other.path} cannot be merged: their branches "
                      f"{difference}, as may happen on another kind of processor or with another "
                      "release; run one of them again where the other was run")


def _key(setting: str) -> str:
    return setting.partition(" = ")[0]


def _ranges(numbers: list[int]) -> str:
    """Ascending numbers as Slurm's --array takes them: 2,5-8."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ",".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def _starts(lengths: Integers) -> Integers:
    return np.cumsum(lengths) - lengths


class _Join:
    """Where the rows of each shard go, and the copying of them."""

    def __init__(self, parts: list[Results]) -> None:
        self.parts = parts
        # Shards of different releases differ in their datasets, and the latest has them all.
        self.model = max((part.file for part in parts), key=lambda file: len(_names(file)))
        self.rows = [part.cases["case"].to_numpy() for part in parts]
        total = parts[0].attributes["total_cases"]
        if not np.array_equal(np.sort(np.concatenate(self.rows)), np.arange(total)):
            raise InputError(f"the shards do not hold each of the sweep's {total} cases once; "
                             "they come from different runs")
        self.intervals: Integers = self._column("cases/L").astype(np.int64)
        self.lengths: Integers = self.intervals * self._column("cases/m") + 1
        self.chart = ChartTables(parts) if is_chart(parts[0]) else None

    def write(self, joined: Any) -> None:
        model = self.model
        _copy_attributes(model, joined)
        for name in ("shard_index", "shard_count"):
            joined.attrs.modify(name, 1)
        _join_petsc_options(self.parts, joined)
        names = _names(model)
        # All metadata come first, as in the program's files, so that a truncated copy opens.
        for name in names:
            if isinstance(model[name], h5py.Group):
                _copy_attributes(model[name], joined.create_group(name))
            else:
                _copy_attributes(model[name], self._create(name, joined))
        joined.flush()  # The newer format gives its lists of names their place only now.
        for name in sorted(names, key=lambda name: name.startswith("profiles/")):
            if isinstance(model[name], h5py.Dataset) and joined[name].size:
                self._fill(name, joined[name])
        if "messages" in joined:
            messages.join([part.file for part in self.parts], joined)
        self._renew_checksums(joined)

    def _create(self, name: str, joined: Any) -> Any:
        """As in the program's files, long columns of text about equilibria are compressed."""
        negligible_bytes, chunk_bytes = 2**20, 256_000
        shape, dtype = self._shape(name), self._dtype(name)
        if ("equilibria" in self.model and dtype.kind == "S"
                and name.partition("/")[0] in (*storage.EQUILIBRIUM_GROUPS, "families")
                and shape[0] * dtype.itemsize > negligible_bytes):
            return joined.create_dataset(name, shape, dtype, compression="gzip", compression_opts=1,
                                         chunks=(max(1, chunk_bytes // dtype.itemsize),))
        return joined.create_dataset(name, shape, dtype)

    def _dtype(self, name: str) -> Any:
        """Text is as wide as in the widest shard."""
        is_divided = name.startswith("cases/") or (self.chart and self.chart.owns(name))
        files = [part.file for part in self.parts] if is_divided else [self.model]
        types = [file[name].dtype for file in files if name in file]
        return max(types, key=lambda dtype: int(dtype.itemsize))

    def _renew_checksums(self, joined: Any) -> None:
        """For the finished cases of each shard whose rows had other bytes than they have here."""
        cases = storage.datasets(joined, "cases")
        changed = [rows[part.finished] for part, rows in zip(self.parts, self.rows)
                   if _row_layout(storage.datasets(part.file, "cases")) != _row_layout(cases)]
        if not sum(map(len, changed)):
            return
        rows = np.sort(np.concatenate(changed))
        columns = {name: dataset[:] for name, dataset in cases.items()}
        sums = columns["checksum"]
        sums[rows] = storage.checksums(columns, storage.datasets(joined, "profiles"), rows)
        cases["checksum"][:] = sums

    def _piece_lengths(self, name: str) -> Integers | None:
        """For a dataset in which each case owns several rows, how many."""
        if name == "resume/meshes":
            return self.intervals + 3
        return self.lengths if name.startswith("profiles/") else None

    def _shape(self, name: str) -> tuple[int, ...]:
        shape = self.model[name].shape
        if self.chart and self.chart.owns(name):
            return (self.chart.length(name), *shape[1:])
        lengths = self._piece_lengths(name)
        if lengths is not None:
            return (int(lengths.sum()), *shape[1:])
        return (len(self.lengths), *shape[1:]) if name.startswith("cases/") else tuple(shape)

    def _fill(self, name: str, target: Any) -> None:
        lengths = self._piece_lengths(name)
        if self.chart and self.chart.owns(name):
            self.chart.fill(name, target)
        elif lengths is not None:
            for part, rows in zip(self.parts, self.rows):
                _scatter(part.file[name], target, _starts(lengths)[rows], lengths[rows])
        elif name == "cases/profile_offset" and self.parts[0].has_profiles:
            target[:] = _starts(self.lengths)
        elif name.startswith("cases/"):
            target[:] = self._column(name)
        else:
            target[...] = self.model[name][...]

    def _column(self, name: str) -> Any:
        pieces = []
        for part in self.parts:
            with storage.reading(part.path):
                values = part.file[name][:] if name in part.file else self._stand_in(part, name)
            # `finished` was settled before anything else was read, so a job may still be running.
            pieces.append(np.where(part.finished, values, 0) if name == "cases/status" else values)
        return np.concatenate(pieces)[np.argsort(np.concatenate(self.rows))]

    def _stand_in(self, part: Results, name: str) -> Any:
        """A column that a shard lacks: `branch_id` is derived, and any other is unset."""
        column, dataset = name.removeprefix("cases/"), self.model[name]
        values = (part.cases[column].to_numpy() if column == "branch_id"
                  else storage.unset_value(column, dataset.dtype))
        return np.full((len(part), *dataset.shape[1:]), values, dataset.dtype)


def _join_series(parts: list[Simulation], joined: Any) -> None:
    """Shard I of N has every Nth run from the Ith on. A row's checksum holds wherever it lies."""
    model, total = parts[0].file, parts[0].attributes["total_cases"]
    _copy_attributes(model, joined)
    for name in ("shard_index", "shard_count"):
        joined.attrs.modify(name, 1)
    targets = {}
    for name, dataset in storage.datasets(model, "simulation").items():
        shape = dataset.shape if name == "t" else (total, *dataset.shape[1:])
        targets[name] = joined.create_dataset(f"simulation/{name}", shape, dataset.dtype)
        _copy_attributes(dataset, targets[name])
    joined.flush()
    # A checksum covers the times too, so those of a shard with a whole run are right.
    targets.pop("t")[:] = max(parts, key=lambda part: bool(part.finished.any())).t
    for name, target in targets.items():  # `y` is the last, so a truncated copy has the others.
        for part in parts:
            first, step = part.attributes["shard_index"] - 1, len(parts)
            if len(part) != len(range(first, total, step)):
                raise InputError(f"{part.path} does not hold its share of the {total} runs")
            ones = np.ones(len(part), dtype=np.int64)
            for rows in storage.blocks(_starts(ones), ones, storage.row_bytes(target)):
                with storage.reading(part.path):
                    values = part.read(rows) if name == "y" else part.file["simulation"][name][rows]
                if name == "status":
                    values = np.where(part.finished[rows], values, 0)
                target[first + step * rows.start:first + step * rows.stop:step] = values


def _names(file: Any) -> list[str]:
    names: list[str] = []
    file.visit(names.append)
    return names


def _row_layout(datasets: dict[str, Any]) -> dict[str, int]:
    return {name: storage.row_bytes(dataset) for name, dataset in datasets.items()}


def _copy_attributes(source: Any, target: Any) -> None:
    for name, value in source.attrs.items():
        target.attrs.create(name, value, dtype=source.attrs.get_id(name).dtype)


def _join_petsc_options(parts: list[Results], joined: Any) -> None:
    """Every line that a shard has, with room for those of jobs that resume the joined file."""
    room, largest_attribute = 2000, 60_000
    lines = dict.fromkeys(line for part in parts for line in part.petsc_options)
    text = "".join(f"{line}\n" for line in lines).encode()
    if len(text) > largest_attribute:
        text = text[:largest_attribute - 4] + b"...\n"
    if text:
        dtype = h5py.string_dtype(length=min(len(text) + room, largest_attribute))
        joined.attrs.create("petsc_options", text, dtype=dtype)


def _scatter(source: Any, target: Any, destinations: Integers, lengths: Integers) -> None:
    """Copies the consecutive pieces of `source` to their `destinations`, a block at a time."""
    starts = _starts(lengths)
    for block in storage.blocks(starts, lengths, storage.row_bytes(source)):
        base = starts[block.start]
        data = source[base:base + lengths[block].sum()]
        shifts = destinations[block] - starts[block]
        firsts = np.append(0, np.flatnonzero(np.diff(shifts)) + 1)
        bounds = np.append(starts[block][firsts], base + len(data))
        for shift, low, high in zip(shifts[firsts], bounds, bounds[1:]):
            target[low + shift:high + shift] = data[low - base:high - base]
