"""What a controller reads of a body, and the state in which it asks the body to start."""

from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from sinew.anatomy.rig.articulation import Link, Rig
from sinew.muscle.dynamics import MuscleDynamics


class MuscleState(Protocol):
    """M muscles in N instances, each (N, M), in the units of :class:`~sinew.muscle.actuator.MuscleActuator`."""

    activation: Tensor
    force: Tensor
    length: Tensor
    rate: Tensor
    fiber_length: Tensor
    fiber_speed: Tensor
    dynamics: MuscleDynamics


class BodyState(Protocol):
    """N = ``count`` instances of a body as they are now, in SI units and the world's axes.

    A pose is a position and an (x, y, z, w) rotation. A velocity is linear, and then angular.

    Attributes:
        whole: The ``rig`` with whatever the body wears, of which all else here tells nothing.
        coordinates: The coordinate behind each of the J joints.
        links: The place of each link among the B.
        sensed: The S links whose contacts are measured.
        armature: What the simulation adds to each coordinate's inertia, in kg m^2.
    """

    rig: Rig
    whole: Rig
    count: int
    device: str
    physics_dt: float
    coordinates: list[str]
    links: dict[Link, int]
    sensed: list[Link]
    armature: dict[str, float]
    muscles: MuscleState

    def root(self) -> tuple[Tensor, Tensor]:
        """The root link's pose (N, 7) and velocity (N, 6)."""
        ...

    def link_poses(self) -> Tensor:
        """(N, B, 7)."""
        ...

    def link_velocities(self) -> Tensor:
        """(N, B, 6)."""
        ...

    def joints(self) -> tuple[Tensor, Tensor]:
        """The joints' positions and velocities, each (N, J)."""
        ...

    def coordinate_values(self) -> tuple[Tensor, Tensor]:
        """The ``coordinates`` and their speeds, each (N, J). Those of geared joints are 0."""
        ...

    def contact_forces(self) -> Tensor:
        """(N, S, 3)."""
        ...


@dataclass(frozen=True)
class InitialState:
    """Where K instances start: ``joint_pos`` and ``joint_vel`` (K, J), and the muscles' ``activation`` (K, M).

    A body that floats also has a ``root``: its pose (K, 7) and velocity (K, 6).
    """

    joint_pos: Tensor
    joint_vel: Tensor
    activation: Tensor
    root: tuple[Tensor, Tensor] | None = None
