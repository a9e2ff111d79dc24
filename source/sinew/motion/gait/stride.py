"""A recorded gait, fitted to any legged body at any speed: its poses, and the moments that make them.

Only the gait's sagittal angles and vertical loads are used, so a recording needs no force plates and no model of
its subject. The other two ground forces point from the centre of pressure at a spot above the centre of mass, as
people's do (Maus et al. 2010).
"""

from dataclasses import dataclass, replace

import numpy as np

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.anatomy.limbs import SAGITTAL_ROLES
from sinew.errors import SinewError
from sinew.motion.gait.consistency import HARMONICS, Sketch, made_consistent
from sinew.motion.gait.cycles import LIFTED
from sinew.motion.gait.footing import CLEARANCE, rise
from sinew.motion.gait.recorded import Gait
from sinew.motion.gait.stride_pose import Poser
from sinew.motion.signals import harmonics

SAMPLES, ROUNDS = 48, 6


@dataclass(frozen=True)
class Style:
    """What sets walking apart from running.

    Args:
        quickening: Cadence grows with this power of speed.
        folding: The knee's bend in swing grows with this power of the stride's length.
        width: Of the steps, in metres.
        pivot: The height above the centre of mass at which the ground force points, in metres.
        landing: Where the foot first bears, from 0 at the heel to 1 at the ball; ``rolling`` is how far that moves.
    """

    quickening: float
    folding: float
    width: float
    pivot: float
    landing: float
    rolling: float


WALKING, RUNNING = Style(0.5, 0.35, 0.15, 0.25, 0.0, 1.2), Style(0.03, 0.8, 0.12, 0.05, 0.25, 1.2)
STANDING = Style(0.0, 0.0, 0.19, 0.25, 0.4, 0.0)
STEADYING = 0.7
"""The share of the moment that would pitch the body which the fore-aft forces are changed to cancel."""
LONGEST_PERIOD = 1.15
"""Over the recording's. Slower steps are shorter instead."""
MARCH_PERIOD, MARCH_WIDTH, MARCH_KNEE = 0.9, 0.24, (0.14, 0.6)
"""Of steps on the spot: their cycle in seconds, their width in metres, and the knee's bend in stance and then its
further bend in swing, in radians. They are quick, since they also catch a fall."""


@dataclass(frozen=True)
class Stride:
    """One cycle, from a right foot strike, in S samples.

    Args:
        period: Seconds.
        speed: Metres a second, as is ``sideways``, to the left. ``poses`` (S, C) leave this travel out,
            and ``speeds`` (S, C) have it.
        moments: N m, (S, C).
        loads: The vertical force on the right and left foot, in body weights, (S, 2).
    """

    period: float
    speed: float
    poses: Array
    speeds: Array
    moments: Array
    loads: Array
    sideways: float = 0.0

    @property
    def flies(self) -> bool:
        """Whether both feet leave the ground."""
        return bool(self.loads.sum(axis=1).min() < LIFTED)


def _twice_integrated(accelerations: Array, period: float) -> Array:
    """The periodic motion about 0 (S, K) that has these accelerations, less their mean."""
    spectrum = np.fft.rfft(accelerations, axis=0)
    spectrum[0], spectrum[1:] = 0, -spectrum[1:] / (2 * np.pi * np.arange(1, len(spectrum))[:, None] / period) ** 2
    return np.fft.irfft(spectrum, len(accelerations), axis=0)


def _progress(loads: Array) -> Array:
    """The share of its stance's impulse that each foot has given, (S, 2)."""
    shares = []
    for load in loads.T:
        start = int((load + np.roll(load, 4) + np.roll(load, -4)).argmin())
        rolled = np.roll(load, -start)
        shares.append(np.roll((rolled.cumsum() - rolled / 2) / rolled.sum(), start))
    return np.stack(shares, axis=1)


def _recorded(gait: Gait) -> tuple[Array, Array, Array, Array]:
    """The leg, knee and foot angles that :meth:`Poser.pose` takes, and the loads, each (S, 2)."""
    hip, knee, ankle = (gait.curves("angles", [f"{role}_r", f"{role}_l"], SAMPLES) for role in SAGITTAL_ROLES)
    thigh = hip + (gait.curves("angles", ["pelvis_tilt"], SAMPLES) if "pelvis_tilt" in gait.angles else 0.0)
    loads = gait.curves("loads", ["right", "left"], SAMPLES).clip(min=0.0)
    return thigh + knee / 2, knee, thigh + knee + ankle, loads / loads.sum(axis=1).mean()


def _swing(loads: Array) -> Array:
    """An arch from 0 to 1 and back over each foot's swing, (S, 2)."""
    airborne = 1.0 * (loads < 0.3)
    return airborne * np.sin(np.pi * _progress(airborne.astype(np.float64) + 1e-9)) ** 1.5


def _moments(poser: Poser, motion: tuple[Array, Array, Array], points: Array, forces: Array, rounds: int) -> Array:
    """The moments (S, C), under ground ``forces`` in body weights at ``points``, both (S, 2, 3) in the world.

    Over several ``rounds`` the pelvis's acceleration and the fore-aft forces give way, so that little is left to pitch
    the trunk.
    """
    body, (poses, speeds, accelerations) = poser.body, motion
    forces, moments, weight = forces.copy(), np.zeros_like(poses), body.mass * GRAVITY
    height = poser.center_of_mass(poses)[:, 2:]
    shares = forces[..., 2] / (forces[..., 2].sum(axis=1)[:, None] + 50.0 / weight)
    for turn in range(rounds):
        moments = poser.moments((poses, speeds, accelerations), points, forces)
        if turn % 2:
            forces[..., 0] -= STEADYING * shares * (moments @ poser.forwards)[:, None] / (height * weight)
        else:
            accelerations = accelerations - moments @ poser.slides @ poser.slides.T / body.mass
    return moments + speeds * [each.damping for each in body.coordinates]


def _gaps(loads: Array, clearance: float) -> Array:
    """The least height of each sole (S, 2). It leaves and meets the ground steeply, so that it does so on time."""
    airborne = (loads <= LIFTED).astype(float)
    return clearance * airborne * np.sin(np.pi * _progress(airborne + 1e-9)) ** 0.75


def _sketch(
    poser: Poser,
    gait: Gait,
    speed: float | None,
    clearance: float,
    retraction: float,
    most_lift: float,
    widening: float,
) -> Sketch:
    """The gait's angles, scaled to the speed and stood on the ground. A swinging knee may bend ``most_lift`` more."""
    leg, knee, foot, loads = _recorded(gait)
    style = RUNNING if loads.sum(axis=1).min() < LIFTED else WALKING
    pace = 1.0 if speed is None else max(speed, 1e-3) / gait.speed
    period = gait.period * min(pace**-style.quickening, LONGEST_PERIOD)
    if speed == 0:
        style, leg, knee, foot, loads = STANDING, 0 * leg, 0 * knee - 0.1, 0 * foot, 0 * loads + 0.5
    reach = pace * period / gait.period if speed else 1.0
    if style is WALKING and reach < 1:
        loads = loads * (reach + (1 - reach) / loads.sum(axis=1, keepdims=True))
    bearing = (style.landing + style.rolling * _progress(loads)).clip(0.0, 0.95)
    bearing = (0.45 + (bearing - 0.45) * min(reach, 1.0) ** 0.5)[..., None]
    ahead, inwards, lift, swing = 0.0, np.zeros_like(leg), np.zeros(2), _swing(loads)
    lean, weight = 0.025 * (gait.speed if speed is None else speed) - 0.01, poser.body.mass * GRAVITY
    # A run is fitted with less kick of the heel than was recorded, which the walker's knee does not reach.
    most = 1.05 if speed is None or style is not RUNNING else 1.05 - 0.25 * swing
    rounds, back, width = ROUNDS, np.zeros(2), style.width + widening * (style is RUNNING)
    landing = np.exp(4 * (np.cos(2 * np.pi * (np.arange(SAMPLES)[:, None] / SAMPLES - [-0.03, 0.47])) - 1))
    while True:
        bent = knee * np.minimum(reach ** (0.35 + (style.folding - 0.35) * swing), most) - lift * swing
        pitch = foot * np.minimum(reach ** (0.9 + (style.folding - 0.9) * swing), 1.3 * most - 0.2) - lift * swing / 3
        poses = poser.pose(ahead + reach * leg - back * landing, bent, pitch, inwards, lean, style is RUNNING)
        ends = poser.heels_and_toes(poses)
        points = (1 - bearing) * ends[:, :, 0] + bearing * ends[:, :, 1]
        toward = poser.center_of_mass(poses)[:, None] + [0.0, 0.0, style.pivot] - points
        forces = toward / toward[..., 2:] * loads[..., None]
        sway = _twice_integrated(GRAVITY * forces.sum(axis=1), period)
        height = rise(poser.rig, poses, loads.sum(axis=1) * weight)
        if style is RUNNING:
            height = sway[:, 2] + np.average(height - sway[:, 2], weights=loads.sum(axis=1))
        sway[:, 2:] = harmonics(height[:, None], 4)
        heel, toe = harmonics(ends[..., 0].reshape(SAMPLES, 4), 10, period).reshape(SAMPLES, 2, 2).transpose(2, 0, 1)
        travel = -float(np.average(heel + bearing[..., 0] * (toe - heel), weights=loads))
        if speed != 0 and not travel > 0.01:
            raise SinewError("the gait's standing foot does not move backwards, so it cannot carry a body forwards.")
        if (rounds := rounds - 1) < 0:
            break
        # Centre the feet under the body, set the steps' width, lift the swing clear, and match the speed.
        ahead += float(np.average(toward[..., 0], weights=loads)) / (0.8 * poser.legs.length)
        outside = [-1, 1] * (ends[..., 1].mean(axis=2) + sway[:, 1:2]) - width / 2
        inwards += outside / (1.1 * poser.legs.length)
        lacking = np.where(swing > 0.85, clearance * swing - ends[..., 2].min(axis=2) - sway[:, 2:], -1.0)
        lift = (lift + 7 * lacking.max(axis=0)).clip(0.0, most_lift)
        early = ends[[0, SAMPLES // 2], [0, 1], :, 2].min(axis=1) + sway[[0, SAMPLES // 2], 2] + 0.004
        back = (back + 2.5 * early).clip(0.0, retraction * min(reach, 1.0) * (speed != 0))
        reach *= (speed / travel) ** 0.8 if speed else 1.0
    poses, motion = poses + sway @ poser.slides.T, (travel if speed is None else speed, 0.0, 0.0)
    gaps = _gaps(loads, clearance)
    return Sketch(period, motion, poses, points + sway[:, None], forces, bearing[..., 0], gaps, width)


def _march(poser: Poser, gait: Gait, stepping: bool, sideways: float, turn: float, clearance: float) -> Sketch:
    """Standing, or steps on the spot with the gait's timing."""
    loads = _recorded(gait)[3]
    loads = loads / loads.sum(axis=1, keepdims=True) if stepping else 0 * loads + 0.5
    swing, none, width = _swing(loads) * stepping, 0 * loads, MARCH_WIDTH + abs(sideways) * MARCH_PERIOD / 8
    # Each foot stays behind while it stands, and catches up in its swing.
    lag = (np.cumsum((loads > LIFTED) - np.mean(loads > LIFTED, axis=0), axis=0)) * MARCH_PERIOD / SAMPLES
    lag = (lag - lag.mean(axis=0)) / max(np.mean(loads <= LIFTED), 0.1) * [1, -1]
    hips = np.abs(poser.heels_and_toes(poser.pose(none, none, none, none, 0.0))[..., 1]).mean()
    inwards = (hips - width / 2 - sideways * lag) / (1.1 * poser.legs.length)
    poses = poser.pose(none, -MARCH_KNEE[0] - MARCH_KNEE[1] * swing, -0.1 * swing, inwards, 0.0)
    if places := poser.legs.places("hip_rotation"):
        poses[:, poser.columns[places]] -= turn * lag * np.array(poser.legs.signs)[places]
    poses += rise(poser.rig, poses, loads.sum(axis=1) * poser.body.mass * GRAVITY).mean() * poser.slides[:, 2]
    points, forces = poser.heels_and_toes(poses).mean(axis=2), loads[..., None] * [0.0, 0.0, 1.0]
    return Sketch(
        MARCH_PERIOD, (0.0, sideways, turn), poses, points, forces, none + 0.45, _gaps(loads, clearance), width
    )


def _backwards(sketch: Sketch) -> Sketch:
    """The cycle with time reversed, as people walk backwards (Grasso et al. 1998). Stances keep their phases."""
    loads = sketch.forces[:, 0, 2]
    middle = np.angle(loads @ np.exp(2j * np.pi * np.arange(SAMPLES) / SAMPLES)) * SAMPLES / (2 * np.pi)
    order = (round(2 * float(middle)) - np.arange(SAMPLES)) % SAMPLES
    curves = {name: each[order] for name, each in vars(sketch).items() if isinstance(each, np.ndarray)}
    return replace(sketch, travel=(-sketch.travel[0], 0.0, 0.0), **curves)


def _stride(poser: Poser, sketch: Sketch, consistent: bool) -> Stride:
    return stride_of(poser, made_consistent(poser, sketch) if consistent else sketch, consistent)


def stride_of(poser: Poser, sketch: Sketch, consistent: bool = True) -> Stride:
    """The speeds and moments of a cycle. Those of one that is not ``consistent`` are smoothed more."""
    moving, accelerating = (HARMONICS, HARMONICS) if consistent else (8, 4)
    poses = harmonics(sketch.poses, moving)
    speeds = harmonics(poses, moving, sketch.period)
    motion = poses, speeds, harmonics(speeds, accelerating, sketch.period)
    moments = _moments(poser, motion, sketch.points, sketch.forces, 1 if consistent else 4)
    speeds = speeds + poser.slides[:, :2] @ sketch.travel[:2]
    return Stride(sketch.period, sketch.travel[0], poses, speeds, moments, sketch.forces[..., 2], sketch.travel[1])


def fit_stride(
    poser: Poser,
    gait: Gait,
    speed: float | None = None,
    clearance: float = CLEARANCE,
    retraction: float = 0.0,
    consistent: bool = False,
    widening: float = 0.0,
) -> Stride:
    """The body's stride at ``speed`` m/s: standing at 0, backwards below it, and as recorded at ``None``.

    Args:
        clearance: The least height of the sole in mid-swing, in metres.
        retraction: Where the body's foot would still be in the air when the person's lands, its leg is drawn back by
            up to so many radians.
        consistent: Change the stride until the ground could really produce it.
        widening: How much wider than a person's the steps of a run are, in metres.
    """
    if consistent and speed == 0:
        return _stride(poser, _march(poser, gait, False, 0.0, 0.0, clearance), True)
    sketch = _sketch(poser, gait, speed and abs(speed), clearance, retraction, 0.0 if consistent else 0.5, widening)
    return _stride(poser, _backwards(sketch) if speed and speed < 0 else sketch, consistent)


def sketch_walk(poser: Poser, gait: Gait, speed: float, clearance: float) -> Sketch:
    """The gait on this body at ``speed`` m/s, before it is made consistent."""
    return _sketch(poser, gait, speed, clearance, 0.0, 0.0, 0.0)


def fit_march(poser: Poser, gait: Gait, sideways: float, turn: float, clearance: float) -> Stride:
    """Steps that go nowhere forwards, but ``sideways`` m/s to the left while turning left at ``turn`` rad/s."""
    return _stride(poser, _march(poser, gait, True, sideways, turn, clearance), True)
