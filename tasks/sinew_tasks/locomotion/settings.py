"""What a walk is asked to do. This imports nothing heavy, so that bad options are refused at once."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from sinew.errors import SinewError
from sinew_tasks.launch import Run

RANGES = {
    "speed": (0.3, 2.5),
    "turn": (-1.0, 1.0),
    "cpg_frequency": (0.25, 2.0),
    "cpg_amplitude": (0.0, 3.0),
    "push": (0.0, 200.0),
    "push_direction": (-360.0, 360.0),
}


@dataclass(frozen=True)
class WalkSettings:
    """What to walk, and how.

    Args:
        policy: A policy or checkpoint; by default the shipped one.
        speed: In m/s.
        turn: In rad/s, to the left.
        cpg_frequency: Multiplies the CPG's frequency, as ``cpg_amplitude`` does its output.
        rough_start: Start as disturbed as training does, as every judgement of a policy should.
        substeps: Physics steps in each of the policy's 25 ms steps.
        push: An impulse on the pelvis half way through a run, in N s.
        push_direction: Which way it pushes, in degrees to the left of +x.
    """

    ranges: ClassVar[dict[str, tuple[float, float]]] = RANGES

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
        for name, (low, high) in self.ranges.items():
            if not low <= getattr(self, name) <= high:
                raise SinewError(f"--{name.replace('_', '-')} {getattr(self, name)}: must be from {low} to {high}.")


def settings_of[Kind: WalkSettings](run: Run, kind: type[Kind] = WalkSettings, **more: Any) -> Kind:
    """The settings that ``run`` and ``more`` give, and defaults for those that are ``None``."""
    asked = dataclasses.asdict(run) | more | {"seconds": None, "settings": None}
    return kind(**{name: value for name, value in asked.items() if value is not None})
