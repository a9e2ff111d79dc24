"""Analysing one body's trials with the same settings, and writing their results: what ``sinew analyze`` does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sinew.anatomy.body import Body
from sinew.errors import SinewError, first_line
from sinew.files import check_output
from sinew.formats.rows import stack_columns, write_columns
from sinew.motion.folder import TrialFiles, find_trials
from sinew.motion.reading import TrialCfg
from sinew.motion.scaling.unmarked import read_on_subject
from sinew.motion.trial import Trial
from sinew.render.result_files import GAIT_FILES, PLOTS, TABLE_FILES, safe_names, stale_note
from sinew.safeguards import full_disk

if TYPE_CHECKING:
    from sinew.motion.analysis import Analysis, Method
    from sinew.motion.gait.measures import Columns

TRIALS = "trials.csv"
_STRIDE_MEANS = {"speed_mean": "speed", "cadence": "cadence", "cost_of_transport": "cost_of_transport"}


@dataclass(frozen=True, eq=False)
class Result:
    """One trial, analysed and written. The last of its ``files`` is the page of plots."""

    analysis: "Analysis"
    strides: "Columns"
    figures: dict[str, object]
    notes: list[str]
    files: list[Path]


def check_results(folder: Path) -> None:
    """Refuse a folder in which results cannot be written, or would replace an input."""
    named = (folder / name for name in (*TABLE_FILES, *GAIT_FILES))
    for path in (folder / PLOTS, *filter(Path.exists, named), *folder.glob("moment_arms_*.*")):
        check_output(path, (path.suffix.lower(),))


@dataclass(frozen=True)
class Study:
    """A body, and the settings of :func:`~sinew.motion.analysis.analyze`.

    Args:
        estimate_forces: Whether a trial without forces gets estimated ones. By default only an animation does.
    """

    body: Body
    cutoff: float = 6.0
    passive: bool = False
    device: str | None = None
    reduce_residuals: bool = False
    method: "Method" = "opensim"
    estimate_forces: bool | None = None

    def save(self, trial: Trial, folder: Path, source: str) -> Result:
        """Analyse a trial that was read from the file named ``source``, and write its results into ``folder``."""
        # These start Warp and torch, which a file that cannot be read should not wait for.
        from sinew.compute import pick_device
        from sinew.motion.analysis import analyze
        from sinew.motion.gait.measures import measure_gait
        from sinew.render.analysis import save_analysis

        settings = self.cutoff, self.passive, pick_device(self.device)
        analysis = analyze(
            self.body,
            self._with_forces(trial, source),
            *settings,
            reduce_residuals=self.reduce_residuals,
            method=self.method,
        )
        gait, (residuals, verdict) = measure_gait(analysis), analysis.residuals()
        files = save_analysis(analysis, folder, f"{source} on {self.body.name}", gait)
        notes = [*analysis.notes, *gait.notes]
        if residuals and residuals["residuals"] != "good":
            notes.append(verdict[0] + " Try --reduce-residuals." * (not self.reduce_residuals))
        notes += stale_note(folder, TABLE_FILES, files)
        return Result(analysis, gait.strides, _figures(analysis, gait.strides) | residuals, notes, files)

    def _with_forces(self, trial: Trial, source: str) -> Trial:
        from sinew.motion.analysis import check_cutoff
        from sinew.motion.ground_forces import with_estimated_forces
        from sinew.motion.reference import why_cannot_follow

        if not (trial.animation if self.estimate_forces is None else self.estimate_forces):
            return trial
        if trial.loads:
            return replace(trial, notes=(*trial.notes, "The trial has measured forces, so none were estimated."))
        if reason := why_cannot_follow(self.body, trial):
            if self.estimate_forces:
                raise SinewError(f"{source}: {reason} Leave out --estimate-forces.")
            return replace(trial, notes=(*trial.notes, f"The ground's forces were not estimated. {reason}"))
        check_cutoff(self.cutoff)
        return with_estimated_forces(self.body, trial, self.cutoff)

    def save_folder(
        self, trials: Path, cfg: TrialCfg, folder: Path, tell: Callable[[str], None] = lambda line: None
    ) -> dict[str, object]:
        """Write each of a folder's ``trials`` into a folder of its own, and tables of them all. Returns their figures.

        A trial that fails gets its ``error`` in place of figures. ``tell`` is given each note and error as it comes.
        """
        from sinew.compute import pick_device
        from sinew.motion.analysis import check_cutoff
        from sinew.motion.io.setups import read_tasks

        if folder.resolve() == trials.resolve():
            raise SinewError(f"{folder}: the results would be taken for trials next time. Name another folder.")
        found, notes = find_trials(self.body, trials, Path(cfg.forces) if cfg.forces else None)
        # What is wrong for every trial is said once.
        check_cutoff(self.cutoff)
        pick_device(self.device)
        if cfg.tasks:
            read_tasks(self.body, cfg.tasks)
        summary, all_strides = (check_output(folder / name, (".csv",)) for name in (TRIALS, "strides.csv"))
        names = safe_names([TRIALS, "strides.csv", *(each.name for each in found)])[2:]
        for sentence in notes:
            tell(f"note: {sentence}")
        rows, strides = [], {}
        for name, files in zip(names, found, strict=True):
            row = {"trial": name, "motion": files.motion.name, "forces": " ".join(each.name for each in files.forces)}
            try:
                result = self._save_files(files, cfg, folder / name)
            except (ValueError, ArithmeticError, OSError) as error:
                if full_disk(error):
                    raise
                cause = str(error) if isinstance(error, SinewError) else f"{files.motion}: {first_line(error)}"
                stale = stale_note(folder / name, [PLOTS], [])
                rows.append(row | {"error": cause, "notes": stale})
                tell(f"{name} failed: {cause}{' Its folder is from an earlier run.' * len(stale)}")
                continue
            rows.append(row | {"error": ""} | result.figures | {"notes": result.notes})
            strides[name] = result.strides
            for sentence in (f"Analysed. Whole strides: {len(result.strides['side'])}.", *result.notes):
                tell(f"{name}: {sentence}")
        flat = [row | {"notes": " ".join(row["notes"])} for row in rows]
        columns = [*dict.fromkeys(name for row in flat for name in row if name != "notes"), "notes"]
        write_columns({name: [row.get(name, "") for row in flat] for name in columns}, summary)
        write_columns(stack_columns("trial", strides), all_strides)
        counts = {"analyzed": len(strides), "failed": len(rows) - len(strides)}
        counts["strides"] = sum(len(each["side"]) for each in strides.values())
        return {**counts, "summary": summary, "trials": rows, "notes": notes}

    def _save_files(self, files: TrialFiles, cfg: TrialCfg, folder: Path) -> Result:
        if len(files.forces) > 1:
            both = " and ".join(each.name for each in files.forces[:2])
            raise SinewError(f"{files.motion}: both {both} could be its forces. Move one away.")
        check_results(folder)
        body, trial = read_on_subject(self.body, files.motion, replace(cfg, forces=next(iter(files.forces), None)))
        return replace(self, body=body).save(trial, folder, files.motion.name)


def _figures(analysis: "Analysis", strides: "Columns") -> dict[str, object]:
    trial, effort = analysis.trial, analysis.effort
    figures: dict[str, object] = {"frames": len(trial.times), "seconds": trial.times[-1] - trial.times[0]}
    if trial.marker_errors:
        figures["markers"] = len(trial.marker_errors.names)
        figures["marker_error_rms"] = np.sqrt(np.nanmean(trial.marker_errors.values**2))
    if effort and effort.reserves:
        figures["reserve_peak"] = np.abs(list(effort.reserves.values())).max()
    figures["strides"] = len(strides["side"])
    for name, column in _STRIDE_MEANS.items():
        if np.isfinite(values := strides[column].astype(float)).any():
            figures[name] = np.nanmean(values)
    return figures
