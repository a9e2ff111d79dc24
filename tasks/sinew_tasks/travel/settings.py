"""What a travel task is asked to do. This imports nothing heavy, so that bad options are refused at once."""

from dataclasses import dataclass
from typing import ClassVar

from sinew.errors import SinewError
from sinew_tasks.locomotion.settings import RANGES, WalkSettings

VELOCITY, GOAL, TERRAIN, IMITATE = (f"Sinew-{name}-v0" for name in ("Velocity", "Goal", "Terrain", "Imitate"))


@dataclass(frozen=True)
class TravelSettings(WalkSettings):
    """What to walk, and how, beyond :class:`WalkSettings`.

    Args:
        terrain: A lane, as :func:`~sinew.motion.scene.lanes.parse_lane` reads it; by default flat ground.
        imitate: A recording or a gait to follow, at its own speed.
        cpg_left: Multiplies the output of the left side's CPG, as ``cpg_right`` does the right's.
    """

    ranges: ClassVar[dict[str, tuple[float, float]]] = (
        RANGES | {"speed": (0.0, 3.1)} | dict.fromkeys(["cpg_left", "cpg_right"], RANGES["cpg_amplitude"])
    )

    terrain: str | None = None
    imitate: str | None = None
    cpg_left: float = 1.0
    cpg_right: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.terrain is not None:
            from sinew.motion.scene.lanes import parse_lane

            parse_lane(self.terrain)
        if self.terrain and self.imitate:
            raise SinewError("--imitate: recordings are followed on flat ground. Leave out --terrain.")

    @property
    def task(self) -> str:
        """The task whose policy suits these settings."""
        return IMITATE if self.imitate else VELOCITY if self.terrain in (None, "flat") else TERRAIN
