"""Opening ``Sinew-Walk-v0``, as commit 6c66352 did. Use ``Run`` and ``sinew.open_walk``."""

from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from sinew.anatomy.body import Body
from sinew.control.locomotion import policy as policies
from sinew.control.locomotion.presets import Tuning
from sinew.errors import check_ranges
from sinew_tasks.launch import RANGES, Run
from sinew_tasks.locomotion import rollout
from sinew_tasks.locomotion.selection import WALK


@dataclass(frozen=True)
class WalkSettings:
    body: str = "walker"
    policy: Path | None = None
    num_envs: int = 1
    seed: int = 0
    device: str | None = None
    speed: float = 1.3
    turn: float = 0.0
    cpg_frequency: float = 1.0
    cpg_amplitude: float = 1.0
    phase_mode: str = "time"
    rough_start: bool = False
    substeps: int = 5
    push: float = 0.0
    push_direction: float = 90.0

    def __post_init__(self) -> None:
        check_ranges(self, {name: span for name, span in RANGES.items() if hasattr(self, name)})


def settings_of(run: Run, kind: type[WalkSettings] = WalkSettings, **more: object) -> WalkSettings:
    given = {each.name: getattr(run, each.name) for each in fields(kind) if hasattr(run, each.name)} | more
    return kind(**{name: value for name, value in given.items() if value is not None})  # type: ignore[arg-type]


def open_walk(settings: WalkSettings) -> AbstractContextManager[rollout.Walk]:
    given = asdict(settings)
    return rollout.open_walk(Run(preset=Tuning(phase_mode=given.pop("phase_mode")), **given), WALK)


def shipped_policy(body: Body) -> Path:
    return policies.shipped_policy(body, "walk")


def load_walk_policy(path: Path | None, body: Body) -> policies.WalkPolicy:
    return policies.load_walk_policy(path or shipped_policy(body), body)
