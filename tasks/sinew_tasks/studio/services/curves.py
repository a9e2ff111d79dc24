"""Watching a training run's folder."""

import time
from pathlib import Path

import numpy as np
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from sinew.control.policy_file import load_checkpoint
from sinew.errors import SinewError
from sinew_tasks.studio.remote import Channel
from sinew_tasks.training.folder import checkpoints

_PERIOD, _POINTS = 2.0, 240


class Watcher:
    """Tells ``curves``, the steps and values (2, K) of each that is logged, and ``checkpoint``, with its body."""

    def __init__(self, channel: Channel, folder: Path) -> None:
        self._channel, self._folder, self._due = channel, folder, 0.0
        self._events, self._counts, self._newest = EventAccumulator(str(folder), {"scalars": 0}), None, None

    def tick(self) -> float:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + _PERIOD
            self._read_curves()
            self._read_checkpoint()
        return _PERIOD

    def _read_curves(self) -> None:
        self._events.Reload()
        logged = {tag: self._events.Scalars(tag) for tag in self._events.Tags()["scalars"] if not tag.endswith("/time")}
        if (counts := [len(each) for each in logged.values()]) != self._counts:
            # A run that went on from an earlier checkpoint has logged some steps twice, and the later counts.
            points = {tag: sorted({row.step: row.value for row in rows}.items()) for tag, rows in logged.items()}
            runs = {tag: np.array_split(np.array(each), min(len(each), _POINTS)) for tag, each in points.items()}
            self._counts = counts
            self._channel.tell(
                "curves", {tag: np.array([run.mean(axis=0) for run in own]).T for tag, own in runs.items()}
            )

    def _read_checkpoint(self) -> None:
        if (newest := checkpoints(self._folder)[-1:]) and newest != self._newest:
            self._newest, setting = newest, load_checkpoint(newest[0]).get("infos")
            for name in ("overrides", "env", "scene", "robot", "spawn", "body"):
                setting = setting.get(name) if isinstance(setting, dict) else None
            self._channel.tell("checkpoint", newest[0], setting if isinstance(setting, str) else "")


def watch(channel: Channel, folder: Path) -> None:
    """Follow the run in ``folder``."""
    if not (checkpoints(folder) or any(folder.glob("*tfevents*"))):
        raise SinewError(f"{folder}: holds no training run. Name the folder of `sinew train`.")
    channel.tell("work", "")
    channel.serve(Watcher(channel, folder))
