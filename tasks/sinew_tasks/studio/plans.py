"""What the panels and a simulation tell each other."""

from dataclasses import dataclass, field
from typing import NamedTuple

from numpy.typing import NDArray

from sinew.anatomy.body import Body, Vec3
from sinew.control.locomotion.presets import Tuning
from sinew_tasks.launch import Run

WALKS = "sinew_tasks.locomotion.runs"
"""The module that plays the tasks which the CPG panel tunes."""
MOTIONS = (".mot", ".sto", ".csv", ".bvh", ".trc", ".c3d")
"""The kinds of file that Playback puts on a body."""
ANGLES = ("pitch", "yaw", "roll")
"""The sliders of a head's pose, in degrees."""


@dataclass(frozen=True)
class TaskPlan:
    """A registered ``task`` to simulate, or with none the one that ``sinew walk`` would choose."""

    task: str
    run: Run


@dataclass(frozen=True)
class StagePlan:
    """A stage to simulate, or with no ``file`` the bare ground.

    Args:
        name: The file, as a script is to call it.
        humans: Those to add: by name, a body, its place in metres, and its heading in radians.
        hosted: Whether it is a copy of the host's own stage, which shows it already.
    """

    file: str | None
    name: str | None
    humans: dict[str, tuple[str, Vec3, float]]
    hosted: bool = False
    device: str | None = None


@dataclass(frozen=True)
class Facts:
    """What is being simulated.

    Args:
        body: That of the task, or of the human who takes the orders.
        groups: Its muscles' groups, and ``speeds`` the least and the most in m/s, if a CPG drives it.
        tuning: What it has taken of the settings that it was given.
    """

    name: str
    count: int
    skins: bool
    body: Body | None = None
    groups: dict[str, list[int]] = field(default_factory=dict)
    speeds: tuple[float, float] | None = None
    tuning: Tuning | None = None
    policy: str = ""
    humans: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


class Status(NamedTuple):
    """Seconds and falls since the last reset, the share of real time, and how the last episode or order went."""

    time: float = 0.0
    falls: int = 0
    pace: float = 0.0
    outcome: str = ""


class Look(NamedTuple):
    """The Expression panel's face: its ``excitation`` (M,), ``pose`` in degrees (3,), and the fields of its state."""

    excitation: NDArray
    pose: NDArray
    points: NDArray
    jaw: NDArray
    joints: NDArray


class Sourced(NamedTuple):
    """A source's frame, which was due at ``clock`` on the monotonic clock. ``picture`` is a JPEG, or empty."""

    clock: float
    excitation: NDArray
    pose: NDArray
    units: dict[str, float] | None
    picture: bytes
