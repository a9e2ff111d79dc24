"""The Training panel: a run's curves, and its newest checkpoint at work."""

from pathlib import Path, PurePath

from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.render.plots import Plot
from sinew_tasks.studio.controls import Control, Picker, Plots, Section, buttons
from sinew_tasks.studio.desk import Desk
from sinew_tasks.studio.panels.spawner import Spawner, runners
from sinew_tasks.studio.plans import TaskPlan

_HEADLINES = ("Train/mean_reward", "Train/mean_episode_length", "rewards/iter", "episode_lengths/iter")
"""Those of rsl_rl, and of rl_games."""


class Training:
    """Watches one run. ``curve`` is plotted beside its headlines."""

    def __init__(self, desk: Desk, spawner: Spawner) -> None:
        self._desk, self._spawner, self.run = desk, spawner, Picker("training.run", "Run", "(none)")
        self.curves: dict[str, NDArray] = {}
        self.newest: tuple[Path, str] | None = None
        self.curve, self._remote, self._plots, self._shown = "", None, Plots(), ""

    def watch(self) -> None:
        """Follow the chosen folder."""
        folder = Path(self.run.path("a run's folder"))
        self._desk.end(self._remote)
        self.curves, self.newest, self._plots, self._shown = {}, None, Plots(), ""
        handlers = {"curves": self._take_curves, "checkpoint": self._take_checkpoint}
        self._remote = self._desk.start(f"Reading {folder}", "curves:watch", folder, handlers=handlers)

    def show(self) -> None:
        """Spawn the newest checkpoint, in the task that its path names, or else in the Scene panel's."""
        if self.newest is None:
            raise SinewError("Watch a run that has a checkpoint first.")
        (path, body), spawner = self.newest, self._spawner
        spawner.choose(next((each for each in reversed(path.absolute().parts) if each in runners()), spawner.task))
        spawner.policy.pick(str(path))
        spawner.body.pick(body)
        spawner.spawn()
        self._shown = path.name

    def plot(self, curve: str) -> None:
        self.curve, tags = curve, dict.fromkeys(each for each in (*_HEADLINES, curve) if each in self.curves)
        plots = [
            Plot(tag.rpartition("/")[2].replace("_", " "), "", self.curves[tag][0], {"": self.curves[tag][1]})
            for tag in tags
        ]
        self._plots = Plots(plots, "iterations")

    def form(self) -> list[Section]:
        runs = {
            str(PurePath(name).parent) for name in self._desk.folder.files if "tfevents" in name or "model_" in name
        }
        state = f"Newest: {self.newest[0].name}." if self.newest else "No checkpoint yet." if self.curves else ""
        state += f" On show: {self._shown}." * self._is_on_show()
        rows = [
            *self.run.controls(sorted(runs)),
            buttons("training.watch", {"Watch": self.watch, "Show the newest": self.show}),
            Control("training.status", "", "label", state),
        ]
        curves = [
            Control("training.curves", "", "plots", self._plots),
            Control("training.curve", "Also plot", "choice", self.curve, self.plot, sorted(self.curves)),
        ]
        return [Section("Run", rows), *[Section("Curves", curves)] * bool(self.curves)]

    def _is_on_show(self) -> bool:
        plan = self._spawner.live.plan
        policy = plan.run.policy if isinstance(plan, TaskPlan) else None
        return bool(self._shown and self.newest and policy and Path(policy).parent == self.newest[0].parent)

    def _take_curves(self, curves: dict[str, NDArray]) -> None:
        self.curves, others = curves, sorted(curves.keys() - {*_HEADLINES}, key=lambda tag: ("success" not in tag, tag))
        self.plot(self.curve if self.curve in curves else next(iter([*others, *curves]), ""))

    def _take_checkpoint(self, path: Path, body: str) -> None:
        self.newest = path, body
        if self._is_on_show():
            self._spawner.live.call("adopt", str(path))
            self._shown = path.name
