"""All of a body's controllers, working together."""

from collections.abc import Mapping, Sequence

import torch
import warp as wp

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.control.motor.balance import Balance
from sinew.control.motor.complexes import ranges
from sinew.control.motor.goals import Goals
from sinew.control.motor.inverse_kinematics import InverseKinematics, Movement
from sinew.control.motor.mechanics import ROOT, Mechanics, Site, State, joint_gears
from sinew.control.motor.network import Controller
from sinew.control.motor.pools import MotorPools, Signals
from sinew.control.motor.senses import Senses
from sinew.control.state import BodyState, InitialState
from sinew.launches import Launches
from sinew.muscle.tables import struct
from sinew.rotations import about_vertical, from_euler

wp.set_module_options({"enable_backward": False})

STIFFNESS, DAMPING = 320.0, 30.0
"""Of the stretch reflex, as accelerations: in 1/s^2 and 1/s."""
CREEP = 0.04
"""A light, viscous joint is also pulled back directly, so that its error fades in about these seconds."""
CALIBRATION = 0.1
"""The seconds over which the joints' own sense corrects what the strains say of the pose."""
SETTLING, MOST_SAG = 0.4, 0.3
"""A lasting error is made up for within these seconds, by up to this share of the joint's strength."""
HEAVY = 0.05
"""The whole body gives way only to a joint with more inertia than this, in kg m^2 for each kg of the body."""
TONE = 0.02
"""The excitation of the muscles that no controller drives, such as the fingers'."""


@wp.struct
class Reflexes:
    """Constants (D,), and state (N, D)."""

    spring: wp.array[float]
    settling: wp.array[float]
    strength: wp.array[float]
    gain: wp.array[float]
    slip: wp.array2d[float]
    slip_speed: wp.array2d[float]
    misreading: wp.array2d[float]
    sag: wp.array2d[float]
    step: float


@wp.kernel
def _correct(
    reflexes: Reflexes, wanted: Movement, actual: State, asked: wp.array2d[float], moments: wp.array2d[float]
) -> None:
    instance, row = wp.tid()
    error = reflexes.slip[instance, row]
    error_speed = reflexes.slip_speed[instance, row]
    misread = error - (actual.pose[instance, row] - wanted.pose[instance, row])
    known = reflexes.misreading[instance, row]
    known = wp.where(wp.isfinite(known), wp.lerp(known, misread, reflexes.step / CALIBRATION), misread)
    reflexes.misreading[instance, row] = known
    gain = reflexes.gain[instance] * wp.where(reflexes.strength[row] > 0.0, 1.0, 0.0)
    error = gain * (error - known)
    most = MOST_SAG * reflexes.strength[row]
    sag = wp.clamp(reflexes.sag[instance, row] + reflexes.settling[row] * error * reflexes.step, -most, most)
    reflexes.sag[instance, row] = sag
    asked[instance, row] = wanted.acceleration[instance, row] - STIFFNESS * error - DAMPING * gain * error_speed
    moments[instance, row] = -reflexes.spring[row] * error - sag


@wp.kernel
def _add(residual: wp.array2d[float], moments: wp.array2d[float]) -> None:
    instance, row = wp.tid()
    moments[instance, row] = moments[instance, row] + residual[instance, row]


class WholeBodyController:
    """Moves N instances of a body towards ``goals``, by giving its M muscles' excitations.

    Call :meth:`sense` and then :meth:`step`, every ``step`` seconds.

    Args:
        sites: The E places that goals can be set for.
        supports: As for :class:`Balance`. With none, the root is taken to be held by something else.
        origins: The places (N, 3) in the world from which each instance's goals are measured.

    Attributes:
        columns: The D coordinates: ``ROOT``, and those of the controllers.
        headings: The way that the goals' x points, in radians to the left of the world's, (N,).
        motor: The controllers at work, and their ``pools``, one each.
        reflex_gain: 1 as a rule, and 0 to turn the reflexes off, (N,).
        sag: The moments with which lasting errors are being made up for, in N m, (N, D).
        residual: Moments to add to the controllers' own, in N m, (N, D).
        rest_joints: The joints' positions where every column is 0, (J,). Those that no column moves start so.
    """

    def __init__(
        self,
        state: BodyState,
        controllers: Sequence[Controller],
        sites: Sequence[Site],
        supports: Mapping[int, Array],
        origins: torch.Tensor,
        step: float,
    ) -> None:
        self._state, self._origins, rig, count, device = state, origins, state.rig, state.count, state.device
        body, driven = rig.body, [name for each in controllers for name in each.part.joints]
        context = [name for each in controllers for name in each.part.context]
        self.columns = columns = list(dict.fromkeys([*ROOT, *driven, *context]))
        self.signals = signals = Signals.zeros(count, len(columns), len(body.muscles), device)
        self.goals = goals = Goals.zeros(count, len(columns), len(sites), device)
        self.motor = MotorPools(controllers, body, columns, signals, step)
        self.pools = self.motor.pools
        self.actual = Mechanics(state.whole, columns, sites, count, device, state.armature)
        self._senses = Senses(state, columns, origins, self.actual, signals)
        self.headings = self._senses.headings
        moved = [*driven, *(ROOT if supports else ())]
        passive = torch.tensor([name not in moved for name in columns], device=device)
        self.ik = InverseKinematics(
            goals, Mechanics(state.whole, columns, sites, count, device), self.actual, passive, signals, step
        )

        goals.low[:], goals.high[:], goals.posture_weight[:, len(ROOT) :] = -torch.inf, torch.inf, 1.0
        goals.low[:, len(ROOT) :], goals.high[:, len(ROOT) :] = torch.from_numpy(ranges(body, columns[len(ROOT) :]))
        rest = body.default_pose[[body.coordinate_index[name] for name in columns[len(ROOT) :]]]
        goals.posture[:, len(ROOT) :], goals.posture[:, :3] = torch.from_numpy(rest), torch.tensor(rig.links[0].origin)
        goals.stiffness[:], goals.damping[:], signals.excitation[:] = STIFFNESS, DAMPING, TONE
        self.actual.pose.copy_(goals.posture)
        self.actual.update()

        self.strength, drag = torch.zeros(len(columns), device=device), self.actual.damping.clone()
        for pool in self.pools:
            joints, weights = pool.columns[: len(pool.controller.part.joints)], pool.controller.weights
            self.strength[joints] = weights["strength"][: len(joints)].to(device)
            drag[joints] -= weights["drag"].diagonal().to(device)
            signals.cocontraction[:, pool.muscles] = pool.controller.cocontraction
        self._driven = torch.zeros(len(body.muscles), dtype=torch.bool, device=device)
        self._driven[[muscle for pool in self.pools for muscle in pool.muscles]] = True
        inertia = self.actual.inertia[0].double()
        bearing = self.actual.jacobian[0, list(supports)].any(dim=2).any(dim=0)
        lightest = 1 / torch.linalg.inv(inertia + 1e9 * torch.diag(passive)).diagonal().float()
        ease = torch.where(passive, 1e6, torch.where(bearing, 0.05, 1.0) * (self.strength > 0) + 1e-3)
        yields = ~(bearing | passive) & (inertia.diagonal() > HEAVY * body.mass) & bool(supports)
        self.balance = Balance(
            goals, self.ik, self.actual, supports, ease, GRAVITY * state.whole.body.mass, yields, signals
        )

        self.reflex_gain, self.residual = torch.ones(count, device=device), torch.zeros_like(signals.moments)
        self._misreading, self.sag = torch.zeros_like(signals.moments), torch.zeros_like(signals.moments)
        self._spring = drag.clamp(min=0) / CREEP
        self._settling = (STIFFNESS * lightest + self._spring) / SETTLING * ~(bearing | passive)
        tensors = {"spring": self._spring, "settling": self._settling, "strength": self.strength, "sag": self.sag}
        tensors |= {"gain": self.reflex_gain, "misreading": self._misreading}
        tensors |= {"slip": signals.slip, "slip_speed": signals.slip_speed}
        reflexes = struct(Reflexes, **{name: wp.from_torch(each) for name, each in tensors.items()}, step=step)
        asked, moments, residual = map(wp.from_torch, (self.balance.asked, signals.moments, self.residual))
        self._step = Launches(device)
        self._step.extend(self.ik.step)
        self._step.extend(self.motor.feel)
        self._step.add(_correct, moments.shape, [reflexes, self.ik.wanted, self.actual.state, asked, moments])
        self._step.extend(self.balance.step)
        self._step.add(_add, moments.shape, [residual, moments])
        self._step.extend(self.motor.recruit)
        self._steadying = [place for place, site in enumerate(sites) if site.bone and place not in supports]
        self.rest_joints, self._gears = joint_gears(state, columns)

    def sense(self) -> None:
        """Bring the ``actual`` model and the muscles' signals up to date with the body."""
        self._senses.update()

    def set_reflexes(self, gain: float | torch.Tensor) -> None:
        """Scale every correction but those of the centre of mass and the supports, by a number or by (N,)."""
        self.reflex_gain[:] = gain
        self.balance.feedback[:, self._steadying] = self.reflex_gain[:, None]

    def start(self, instances: torch.Tensor) -> InitialState:
        """Begin K instances at rest at their goals. Put the body there, and then call :meth:`placed`."""
        actual, signals = self.actual, self.signals
        actual.pose[instances], actual.speed[instances] = self.goals.posture[instances], 0.0
        actual.pose[instances] = self.ik.start(instances)
        self.balance.asked[instances], signals.moments[instances] = 0.0, 0.0
        self._misreading[instances], self.sag[instances] = torch.nan, 0.0
        actual.update()
        self.motor.feel.run()
        self.balance.step.run()
        moments = signals.moments.clone()
        for _ in range(8):
            signals.moments.copy_(moments)
            self.motor.recruit.run()
            signals.activation[instances] = self.reached()[instances]
        pose = actual.pose[instances]
        joint_pos = torch.addmm(self.rest_joints, pose[:, len(ROOT) :], self._gears)
        place = about_vertical(pose[:, :3], self.headings[instances]) + self._origins[instances]
        pose[:, 3] += self.headings[instances]
        root = torch.cat([place, from_euler(pose[:, 3:6])], dim=1), 0 * pose[:, :6]
        return InitialState(joint_pos, 0 * joint_pos, signals.activation[instances], root)

    def placed(self, instances: torch.Tensor) -> None:
        """Sense the muscles of K instances that have just been put at their start."""
        self.signals.length[instances], self.signals.rate[instances] = self._state.muscles.length[instances], 0.0

    def reached(self) -> torch.Tensor:
        """The activations (N, M) that the last excitations were meant to bring."""
        return self.signals.reached.where(self._driven, self.signals.excitation)

    def step(self) -> torch.Tensor:
        """The excitations (N, M) to hold for the next step."""
        self._step.run()
        return self.signals.excitation
