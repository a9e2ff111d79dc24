"""A body as data.

Units are SI, with angles in radians. Names, frames and signs are those of the source model. Parts name one
another by plain strings, and ``GROUND`` stands for the world. Each class is a prim type of the USD schema and
each field an attribute or a kind of child prim, so a field's name and default are part of the stored format.
"""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.by_name import places
from sinew.anatomy.curve import Curve

GROUND = "ground"
WORN = "worn:"
"""How the name of each part of a worn device begins."""
LOAD = "load_"
"""How the name of a bone that is a carried load begins."""
GRAVITY = 9.81
"""In m/s², as in Isaac Lab's simulations."""

Vec3 = tuple[float, float, float]
Quat = tuple[float, float, float, float]
"""A rotation as (x, y, z, w), the order of SciPy, Warp and Isaac Lab."""
Range = tuple[float, float]

ORIGIN: Vec3 = (0.0, 0.0, 0.0)
NO_ROTATION: Quat = (0.0, 0.0, 0.0, 1.0)
Y_UP_TO_Z_UP: Quat = (0.5**0.5, 0.0, 0.0, 0.5**0.5)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles to draw: ``vertices`` (V, 3) in the bone's frame, and ``faces`` (F, 3), anticlockwise from outside."""

    name: str
    vertices: NDArray[np.float32]
    faces: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Skin:
    """A surface that follows bones by linear blend skinning.

    Its ``meshes``' vertices are numbered on from one mesh to the next. Each has four ``influences``, which are
    places in ``bones``, and four ``weights``. ``binds`` holds, for each of ``bones``, the 3 x 4 matrix that takes
    a vertex into that bone's frame, row by row.
    """

    name: str
    meshes: tuple[Mesh, ...] = ()
    bones: tuple[str, ...] = ()
    binds: tuple[float, ...] = ()
    influences: tuple[int, ...] = ()
    weights: tuple[float, ...] = ()


@dataclass(frozen=True)
class ContactShape:
    """A shape that collides, placed in its bone's frame.

    ``size`` is (radius, 0, 0) for a sphere, (radius, half length, 0) for a capsule or cylinder along z, and the
    half extents of a box or ellipsoid. ``stiffness`` (N/m) and ``damping`` (N s/m) soften it; 0 is rigid.
    """

    name: str
    shape: Literal["sphere", "capsule", "cylinder", "box", "ellipsoid"] = "sphere"
    size: Vec3 = (0.01, 0.0, 0.0)
    position: Vec3 = ORIGIN
    rotation: Quat = NO_ROTATION
    static_friction: float = 0.8
    dynamic_friction: float = 0.8
    stiffness: float = 0.0
    damping: float = 0.0


@dataclass(frozen=True)
class Bone:
    """A rigid segment. ``inertia`` is (xx, yy, zz, xy, xz, yz) about the centre of mass, in the bone's frame."""

    name: str
    mass: float = 0.0
    center_of_mass: Vec3 = ORIGIN
    inertia: tuple[float, ...] = (0.0,) * 6
    meshes: tuple[Mesh, ...] = ()
    contacts: tuple[ContactShape, ...] = ()

    @property
    def inertia_matrix(self) -> NDArray[np.float64]:
        """The inertia tensor, (3, 3)."""
        return np.array(self.inertia)[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


@dataclass(frozen=True)
class Coordinate:
    """A generalised coordinate, in radians if ``angular`` and otherwise in metres.

    A ``locked`` one stays at ``default``, and a ``clamped`` one meets hard stops at ``range``. One with a
    ``driver`` is coupled: it equals ``coupling`` of that coordinate. ``stiffness`` pulls it towards ``rest``.
    """

    name: str
    angular: bool = True
    range: Range = (-np.pi, np.pi)
    default: float = 0.0
    locked: bool = False
    clamped: bool = False
    driver: str = ""
    coupling: Curve = field(default_factory=Curve)
    stiffness: float = 0.0
    rest: float = 0.0
    damping: float = 0.0
    armature: float = 0.0


@dataclass(frozen=True)
class Axis:
    """One motion of a joint: by ``curve`` of ``coordinate`` (or of 0, if it names none).

    It turns about the line through ``pivot`` along the unit vector ``direction``, or slides along it.
    """

    name: str
    kind: Literal["rotation", "translation"] = "rotation"
    direction: Vec3 = (0.0, 0.0, 1.0)
    pivot: Vec3 = ORIGIN
    coordinate: str = ""
    curve: Curve = field(default_factory=Curve)


@dataclass(frozen=True)
class Joint:
    """How ``child`` hangs from ``parent``; with no axes, a weld.

    The joint has a frame on each bone. Starting from the parent's, the axes act in order, each in the frame
    that those before it left, and arrive at the child's.
    """

    name: str
    parent: str = GROUND
    child: str = ""
    parent_position: Vec3 = ORIGIN
    parent_rotation: Quat = NO_ROTATION
    child_position: Vec3 = ORIGIN
    child_rotation: Quat = NO_ROTATION
    axes: tuple[Axis, ...] = ()


@dataclass(frozen=True)
class PathPoint:
    """A point of a path, in the frame of ``bone``.

    With a ``condition`` it is on the path only while that coordinate is within ``range``. It moves if it has
    ``motions``: translations, which add to ``position``. The segment that leaves it counts ``share`` times in the
    path's length and bears that share of the tension, so 0 starts a new branch.
    """

    name: str
    bone: str = GROUND
    position: Vec3 = ORIGIN
    condition: str = ""
    range: Range = (0.0, 0.0)
    motions: tuple[Axis, ...] = ()
    share: float = 1.0


@dataclass(frozen=True)
class WrapSurface:
    """A surface that paths bend around, placed in the frame of ``bone``.

    ``size`` is (radius, 0, 0) for a sphere, (radius, half length, 0) for a cylinder along z, the three radii of
    an ellipsoid, and (tube radius, ring radius, 0) for a torus about z. ``quadrant`` is the side to wrap on.
    """

    name: str
    bone: str = GROUND
    shape: Literal["sphere", "cylinder", "ellipsoid", "torus"] = "cylinder"
    size: Vec3 = (0.01, 0.0, 0.0)
    position: Vec3 = ORIGIN
    rotation: Quat = NO_ROTATION
    quadrant: Literal["all", "+x", "-x", "+y", "-y", "+z", "-z"] = "all"


@dataclass(frozen=True)
class Wrap:
    """A path's use of a surface, between the points numbered ``first`` and ``last`` from 0; -1 is the path's end.

    ``rule`` says whose geometry applies. Under MuJoCo's, ``side`` is empty or a point in the surface's frame
    that tells which way round to pass. Under OpenSim's, ``method`` chooses the plane of a path over an ellipsoid.
    """

    name: str
    surface: str = ""
    first: int = 0
    last: int = -1
    rule: Literal["opensim", "mujoco"] = "opensim"
    side: tuple[float, ...] = ()
    method: Literal["hybrid", "midpoint", "axial"] = "hybrid"


@dataclass(frozen=True)
class Muscle:
    """A Hill-type muscle and its tendon.

    ``max_contraction_velocity`` is in optimal fibre lengths a second, and ``pennation`` is at optimal length.
    ``tendon_strain`` and ``passive_strain`` are the strains at which tendon and passive fibre bear
    ``max_isometric_force``. ``shape`` holds the model's other constants; empty means its published ones.
    ``groups`` are names under which it can be chosen along with others. The share ``fatigue`` of it starts
    out tired; that grows by ``fatigue_rate`` a second at full activation, and fades at ``recovery_rate`` a second.
    ``nominal_force`` is the peak force of a healthy muscle of its size, and so sets its mass however weak it is;
    0 stands for ``max_isometric_force``.
    """

    name: str
    model: Literal["thelen", "millard", "degroote", "mujoco", "hill"] = "thelen"
    max_isometric_force: float = 1000.0
    optimal_fiber_length: float = 0.1
    tendon_slack_length: float = 0.2
    pennation: float = 0.0
    max_contraction_velocity: float = 10.0
    activation_time: float = 0.01
    deactivation_time: float = 0.04
    min_activation: float = 0.01
    rigid_tendon: bool = False
    tendon_strain: float = 0.049
    passive_strain: float = 0.6
    fiber_damping: float = 0.0
    shape: tuple[float, ...] = ()
    points: tuple[PathPoint, ...] = ()
    wraps: tuple[Wrap, ...] = ()
    groups: tuple[str, ...] = ()
    fatigue: float = 0.0
    fatigue_rate: float = 0.0
    recovery_rate: float = 0.0
    nominal_force: float = 0.0

    @property
    def sizing_force(self) -> float:
        """The force that gives its cross-section, over a specific tension, in newtons."""
        return self.nominal_force or self.max_isometric_force


@dataclass(frozen=True)
class Ligament:
    """A passive band, whose tension is ``force`` times ``curve`` of its length over ``rest_length``."""

    name: str
    rest_length: float = 0.1
    force: float = 0.0
    curve: Curve = field(default_factory=Curve)
    points: tuple[PathPoint, ...] = ()
    wraps: tuple[Wrap, ...] = ()


@dataclass(frozen=True)
class Limit:
    """A soft stop (OpenSim's CoordinateLimitForce): a damped spring, fading in over ``transition`` past ``range``."""

    name: str
    coordinate: str = ""
    range: Range = (0.0, 0.0)
    lower_stiffness: float = 0.0
    upper_stiffness: float = 0.0
    damping: float = 0.0
    transition: float = 0.1


@dataclass(frozen=True)
class Bushing:
    """A damped spring between a frame on ``bone`` and one on ``other``.

    It resists the second frame's deflection in the first: body-fixed x, y, z angles, then a translation.
    ``stiffness`` and ``damping`` have a value for each of those six.
    """

    name: str
    bone: str = GROUND
    other: str = GROUND
    position: Vec3 = ORIGIN
    rotation: Quat = NO_ROTATION
    other_position: Vec3 = ORIGIN
    other_rotation: Quat = NO_ROTATION
    stiffness: tuple[float, ...] = (0.0,) * 6
    damping: tuple[float, ...] = (0.0,) * 6


@dataclass(frozen=True)
class Loop:
    """A constraint that closes a chain of bones, between a frame on ``bone`` and one on ``other``.

    A ``point`` keeps their origins ``distance`` apart, and a ``weld`` makes the frames one.
    """

    name: str
    bone: str = GROUND
    other: str = GROUND
    position: Vec3 = ORIGIN
    rotation: Quat = NO_ROTATION
    other_position: Vec3 = ORIGIN
    other_rotation: Quat = NO_ROTATION
    kind: Literal["point", "weld"] = "point"
    distance: float = 0.0


@dataclass(frozen=True)
class Motor:
    """An ideal actuator that a source model puts on a coordinate: ``force`` (N or N m) times a control in ``range``.

    It is a record for analyses. Simulated bodies move by their muscles alone.
    """

    name: str
    coordinate: str = ""
    force: float = 1.0
    range: Range = (-1.0, 1.0)


@dataclass(frozen=True)
class Marker:
    """A motion-capture marker, in the frame of ``bone``."""

    name: str
    bone: str = GROUND
    position: Vec3 = ORIGIN


@dataclass(frozen=True)
class Body:
    """A skeleton and all that pulls on it.

    ``ground_rotation`` turns the source model's ground axes into the world's, where z is up and the body faces
    +x. ``approximations`` lists, by name and size, what the importer changed or left out.
    """

    name: str
    credits: str = ""
    ground_rotation: Quat = Y_UP_TO_Z_UP
    approximations: tuple[str, ...] = ()
    bones: tuple[Bone, ...] = ()
    coordinates: tuple[Coordinate, ...] = ()
    joints: tuple[Joint, ...] = ()
    muscles: tuple[Muscle, ...] = ()
    ligaments: tuple[Ligament, ...] = ()
    limits: tuple[Limit, ...] = ()
    surfaces: tuple[WrapSurface, ...] = ()
    markers: tuple[Marker, ...] = ()
    bushings: tuple[Bushing, ...] = ()
    loops: tuple[Loop, ...] = ()
    motors: tuple[Motor, ...] = ()
    skins: tuple[Skin, ...] = ()

    @cached_property
    def bone_index(self) -> dict[str, int]:
        """Each bone's place in ``bones``."""
        return places(f"{self.name} has no bone", (bone.name for bone in self.bones))

    @cached_property
    def coordinate_index(self) -> dict[str, int]:
        """Each coordinate's place in ``coordinates``, and so in a pose."""
        return places(f"{self.name} has no coordinate", (each.name for each in self.coordinates))

    @cached_property
    def digest(self) -> str:
        """A fingerprint of all but what is only drawn."""
        bare = replace(self, bones=tuple(replace(bone, meshes=()) for bone in self.bones), skins=())
        return hashlib.sha256(repr(bare).encode()).hexdigest()

    @property
    def muscle_names(self) -> list[str]:
        """The muscles' names, in order."""
        return [muscle.name for muscle in self.muscles]

    @property
    def free_coordinates(self) -> list[str]:
        """The coordinates that are neither locked nor coupled: the degrees of freedom."""
        return [each.name for each in self.coordinates if not each.locked and not each.driver]

    @property
    def worn(self) -> list[str]:
        """The bones that are parts of worn devices."""
        return [bone.name for bone in self.bones if bone.name.startswith(WORN)]

    @property
    def mass(self) -> float:
        """The whole mass, in kg."""
        return sum(bone.mass for bone in self.bones)

    @property
    def own_mass(self) -> float:
        """The mass without the loads that it carries, in kg."""
        return sum(bone.mass for bone in self.bones if not bone.name.startswith(LOAD))

    @property
    def default_pose(self) -> NDArray[np.float64]:
        """Every coordinate's default, (C,)."""
        return np.array([coordinate.default for coordinate in self.coordinates], dtype=float)

    @cached_property
    def joints_from_ground(self) -> tuple[Joint, ...]:
        """The joints that lead back to the ground, each after its parent's."""
        below: dict[str, list[Joint]] = {}
        for joint in self.joints:
            below.setdefault(joint.parent, []).append(joint)
        ordered, waiting = [], below.pop(GROUND, [])[::-1]
        while waiting:
            ordered.append(waiting.pop())
            waiting += below.pop(ordered[-1].child, [])[::-1]
        return tuple(ordered)
