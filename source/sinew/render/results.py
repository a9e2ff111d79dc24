"""A simulation's tables, for every instance: as arrays, as OpenSim's files and as tidy CSV."""

import csv
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError, closest
from sinew.files import atomic_path, check_output
from sinew.formats.rows import stack_columns, write_columns
from sinew.formats.table import Table, as_text, write_table
from sinew.motion.gait.measures import Columns, measure_gait
from sinew.motion.recording import Recording
from sinew.motion.simulated import analyses
from sinew.motion.trial import listing
from sinew.render.page import write_page
from sinew.render.playhead import check_recording
from sinew.render.result_files import GAIT_FILES, PLOTS, TABLE_FILES, safe_names, stale_note
from sinew.render.tables import gait_tables, result_tables

ARRAYS, ARRAYS_VERSION = "tables.npz", 1
MAX_VALUES = 2**30
"""Of all the tables together: 4 GiB of memory."""
_TIDY_FILES = tuple(f"{Path(file).stem}.csv" for file in TABLE_FILES)


@dataclass(frozen=True, eq=False)
class Series:
    """K named columns of T frames and N instances: ``values`` (T, N, K), in ``units``."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    values: NDArray[np.float32]

    def __getitem__(self, name: str) -> NDArray[np.float32]:
        """One column, (T, N)."""
        if name not in self.names:
            raise SinewError(f"the table has no column {name}.{closest(str(name), self.names)}")
        return self.values[..., self.names.index(name)]


@dataclass(frozen=True, eq=False)
class Tables:
    """The tables of a recording. ``tables["joint_forces"]["hip_r_fy"]`` is (T, N).

    Args:
        times: Seconds, (T,).
        series: By the name of the file, less its suffix.
        strides: Columns with a row for each stride of each ``instance``; ``events`` and ``cycles`` likewise.
        notes: What the recording does not allow, and where instances fell.
    """

    times: NDArray[np.float64]
    series: dict[str, Series]
    events: Columns
    strides: Columns
    cycles: Columns
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> Series:
        if name not in self.series:
            raise SinewError(" ".join([f"there is no table {name}.{closest(str(name), self.series)}", *self.notes[:1]]))
        return self.series[name]

    def table(self, name: str, instance: int) -> Table:
        """One instance's table, as its .sto file holds it."""
        each = self[name]
        return Table(each.names, self.times, each.values[:, instance].astype(float), each.units, name == "angles")


def stride_table(recording: Recording) -> Columns:
    """The columns of ``strides.csv``, with a row for each stride of each ``instance``."""
    return stack_columns("instance", {at: measure_gait(each).strides for at, each in enumerate(analyses(recording))})


def tabulate(recording: Recording, progress: Callable[[int, int], None] | None = None) -> Tables:
    """Angles, muscle lengths, moments, activations, forces, ground and joint forces, metabolic power and strides."""
    check_recording(recording, "the recording")
    body, frames, count = recording.body, len(recording.times), len(recording.origins)
    if frames * count * (4 * len(body.muscles) + 2 * len(body.coordinates) + 3 * len(body.joints)) > MAX_VALUES:
        raise SinewError(f"the tables of {frames} frames of {count} instances are over 4 GiB. Take fewer of either.")
    series, gaits, notes, restarted = {}, {}, (), []
    for instance, analysis in enumerate(analyses(recording)):
        for file, table in result_tables(analysis).items():
            if (name := Path(file).stem) not in series:
                series[name] = Series(table.names, table.units, np.empty((frames, count, len(table.names)), np.float32))
            series[name].values[:, instance] = table.values
        gaits[instance], notes = gait_tables(measure_gait(analysis)), analysis.notes
        restarted += [f"{instance} at {recording.times[each.start]:g} s" for each in analysis.episodes[1:]]
        if progress:
            progress(instance + 1, count)
    if restarted:
        notes = (*notes, f"Instances started again, as after a fall: {listing(restarted)}. No stride spans a start.")
    events, strides, cycles = (
        stack_columns("instance", {at: each[file] for at, each in gaits.items()}) for file in GAIT_FILES
    )
    return Tables(np.asarray(recording.times, dtype=float), series, events, strides, cycles, notes)


def check_folder(folder: str | Path, *inputs: str | Path | None, others: Iterable[Path] = ()) -> Path:
    """Return ``folder`` if tables can be written in it, over none of the ``inputs`` or ``others``. Call it early."""
    taken = {path.resolve() for path in others}
    for path in (Path(folder, name) for name in (ARRAYS, PLOTS, *GAIT_FILES, *TABLE_FILES, *_TIDY_FILES)):
        if check_output(path, (path.suffix,), *inputs).resolve() in taken:
            raise SinewError(f"{path}: both -o and --tables would write this file. Name another.")
    return Path(folder)


def save_tables(
    recording: Recording, folder: str | Path, progress: Callable[[int, int], None] | None = None
) -> list[str]:
    """Write :func:`tabulate`'s tables, and a page of plots, into a folder. Returns the notes on them.

    Each human of a scene with several gets a folder of its own, and so do the .sto files of each of several instances.
    """
    folder, report = check_folder(folder), progress or (lambda done, total: None)
    if recording.others:
        humans = replace(recording, others=()), *recording.others
        names = safe_names([each.name or each.body.name for each in humans])
        return [
            f"{name}: {note}"
            for name, human in zip(names, humans, strict=True)
            for note in save_tables(human, folder / name, report)
        ]
    count = len(recording.origins)
    tables, files = tabulate(recording, lambda done, _: report(done, 2 * count)), []
    for instance in range(count):
        for name in tables.series:
            file = next(file for file in TABLE_FILES if Path(file).stem == name)
            files.append(folder / (f"instance_{instance}" if count > 1 else "") / file)
            write_table(tables.table(name, instance), files[-1])
        report(count + instance, 2 * count)
    for name, each in tables.series.items():
        files.append(folder / f"{name}.csv")
        _write_tidy(each, tables.times, files[-1])
    for file, columns in zip(GAIT_FILES, (tables.events, tables.strides, tables.cycles), strict=True):
        write_columns(columns, folder / file)
    with atomic_path(folder / ARRAYS) as scratch:
        np.savez(scratch, allow_pickle=False, **dict(_arrays(tables)))
    first = {name: tables.table(name, 0) for name in tables.series}
    whose = ["Cycles are of all instances, and plots over time of the first."] * (count > 1)
    title = f"{recording.name or recording.body.name}, simulated"
    write_page(folder / PLOTS, title, [*tables.notes, *whose], first, tables.strides, tables.cycles)
    report(2 * count, 2 * count)
    known = *TABLE_FILES, *_TIDY_FILES
    return [*tables.notes, *stale_note(folder, [*known, "instance_*"], [*files, *(each.parent for each in files)])]


def _write_tidy(series: Series, times: NDArray[np.float64], path: Path) -> None:
    row = ",".join(["%d", "%.12g", *["%.7g"] * len(series.names)]) + "\n"
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["instance", "time", *map(as_text, series.names)])
        for instance in range(series.values.shape[1]):
            rows = (np.column_stack([times, series.values[:, instance]]) + 0.0).tolist()
            file.writelines(row % (instance, *each) for each in rows)


def _arrays(tables: Tables) -> Iterator[tuple[str, NDArray[np.generic]]]:
    yield from (("version", np.array(ARRAYS_VERSION)), ("time", tables.times))
    for name, each in tables.series.items():
        units = each.units or [""] * len(each.names)
        yield from ((name, each.values), (f"{name}_names", np.array(each.names)), (f"{name}_units", np.array(units)))
    yield from ((f"strides_{name}", column) for name, column in tables.strides.items())
