"""A CPG that blends reference strides, and balance reflexes. Static optimisation turns their moments to excitations."""

import math
from collections.abc import Iterable
from functools import cached_property

import warp as wp
from torch import Tensor

from sinew.anatomy.body import GRAVITY
from sinew.anatomy.kinematics import Array
from sinew.anatomy.limbs import SAGITTAL_ROLES
from sinew.anatomy.sides import opposites
from sinew.control.locomotion.arrays import OTHER, Walking
from sinew.control.locomotion.command import VelocityCommand
from sinew.control.locomotion.controller import CpgController, Observation
from sinew.control.locomotion.joint_space import observations
from sinew.control.locomotion.joint_space.motion_library import MotionLibrary
from sinew.control.locomotion.joint_space.neck import neck_turns
from sinew.control.locomotion.joint_space.pacing import Strides, choose_strides, follow_command
from sinew.control.locomotion.joint_space.reflexes import balance_reflexes
from sinew.control.locomotion.joint_space.starts import StartTables, start_limbs, start_root
from sinew.control.locomotion.joint_space.steps import Steps, decide_steps, find_capture_point
from sinew.control.locomotion.legs import LegState
from sinew.control.locomotion.settings import JointSpaceCfg, StartNoise
from sinew.control.locomotion.starts import Noise, Starts
from sinew.control.locomotion.tracking import ReferenceState, TrackingErrors
from sinew.control.policy_file import Metadata
from sinew.control.qp.static_optimization import static_optimization
from sinew.control.state import BodyState
from sinew.launches import Launches
from sinew.motion.gait.footing import has_soft_soles
from sinew.motion.gait.recorded import load_gait
from sinew.motion.scene.floors import Underfoot
from sinew.tensors import bound, floats

wp.set_module_options({"enable_backward": False})

STORED = (
    "frequency_gain",
    "amplitude_gain",
    "clearance",
    "retraction",
    "tension",
    "fastest",
    "balance",
    "bursts",
    "sparing",
    "lead",
    "widening",
    "stiffening",
)
"""The numbers of the config that a policy brings with it."""


@wp.kernel
def clamp_rhythm(walk: Walking, rhythm: wp.array2d[float]) -> None:
    instance, muscle = wp.tid()
    rhythm[instance, muscle] = wp.clamp(walk.cpg.output[instance, muscle], 0.0, 1.0)


@wp.kernel
def tune_moments(
    walk: Walking, strengths: wp.array2d[float], gain: float, rhythm: wp.array2d[float], moments: wp.array2d[float]
) -> None:
    """Add the share of its moment from the CPG that the policy asks of each joint."""
    instance, joint = wp.tid()
    given = float(0.0)
    for muscle in range(strengths.shape[1]):
        given += strengths[joint, muscle] * rhythm[instance, muscle]
    tuned = wp.clamp(gain * walk.action[instance, 1 + joint], -1.0, 2.0)
    moments[instance, joint] = moments[instance, joint] + tuned * given


class JointSpaceController(CpgController):
    """An action has an amplitude and a reflex for each of the legs' L joints, whatever the number of muscles.

    An amplitude scales the moment that the CPG gives one joint.

    Attributes:
        balances: Whether it decides for itself when to step. ``going`` (N,) is then 1 where it does.
        varied: Each instance's share of each of its plan's V variations, (N, V).
    """

    GENTLE_START = StartNoise(0.005, 0.02, 0.02)
    cfg: JointSpaceCfg

    def __init__(
        self, cfg: JointSpaceCfg, state: BodyState, command: VelocityCommand, dt: float, ground: Underfoot = 0.0
    ) -> None:
        body, device = state.rig.body, state.device
        self.library = library = MotionLibrary(state.rig, state.coordinates, cfg, device)
        joints, known, count = library.legs, library.musculature, len(library.legs.names)
        legs = LegState(state, joints.names, joints.pelvis, joints.trunk, dt, ground)
        sagittal = [SAGITTAL_ROLES.index(role) if role in SAGITTAL_ROLES else OTHER for role in joints.roles * 2]
        upper = [body.coordinates[at].name for at in known.columns[count:]]
        errors = TrackingErrors(state, library.reference, joints.signs, sagittal, upper)
        super().__init__(cfg, state, command, dt, ground, legs, errors, library.weights, count, cfg.balance)
        self.cpg.lag[:] = cfg.left_lag

        self.balances = cfg.balance and not cfg.recordings and not cfg.plan
        kinds = {"recorded": int(bool(cfg.recordings)), "balances": int(self.balances)}
        self.going, falling = 0 * self.rate, math.sqrt(GRAVITY / (1.17 * joints.length))
        states = {"going": self.going, "fading": 0 * self.rate + 1, "rests": 0 * self.rate}
        self._steps = bound(Steps, **states, stance=wp.vec2(*library.stance), falling=falling)
        self.varied = self.rate.new_zeros(state.count, library.variations)
        self._strides = bound(Strides, library, running=0 * self.rate, varied=self.varied, **kinds)
        self._pacing = Launches(device).add(choose_strides, state.count, [self._felt, self._strides])
        feet = ReferenceState.of(library.reference).feet.flatten(2)
        in_legs = floats([name in joints.names for name in state.coordinates], device)
        self._tables = bound(StartTables, feet=feet, in_legs=in_legs, **library.starts)
        self._strengths = wp.from_torch(floats(known.strengths[:, :count].T, device).contiguous())
        self._rhythm = wp.zeros_like(self._walk.excitation)
        self._moments = wp.zeros((state.count, len(known.columns)), device=device)
        self._upper, self._posture = upper, wp.zeros((state.count, len(upper)), device=device)
        mass = body.mass * library.reflex_gain
        self._reflexes = balance_reflexes(self._felt, library, mass, cfg, self._posture, self._moments)

        widths = {"phase": 2, "pace": 4, "rhythm": 5, "pelvis": 11, "foot_errors": 6, "ground_forces": 6}
        widths |= {"taught_loads": 2, "ground": 6} | dict.fromkeys(
            ["taught_angles", "angle_errors", "speed_errors"], count
        )
        terms: dict[str, Observation] = {name: (getattr(observations, name), size, ()) for name, size in widths.items()}
        terms["moments"] = observations.moments, count, (self._strengths, body.mass)
        terms["pelvis"] = observations.pelvis, 15 if cfg.balance else 11, (self._steps,)
        capturing = Launches(device).add(find_capture_point, state.count, [self._walk, self._steps])
        self._connect(self.cpg.blend, True, terms, capturing if cfg.balance else None)

    def follow(self) -> None:
        command = self.command
        self._replay(JointSpaceController._following, command.acceleration, command.easing, command.stopping)

    def stand(self, instances: Tensor) -> None:
        super().stand(instances)
        self.going[instances] = 0.0

    def turn_head(self, angles: Array) -> None:
        """Have the neck hold a yaw to the left, a pitch down and a roll to the right (N, 3), in radians."""
        self._posture.assign((angles @ self._neck).astype("float32"))

    @cached_property
    def _neck(self) -> Array:
        return neck_turns(self.body, self._upper)

    def describe(self, terms: Iterable[str]) -> Metadata:
        roles, axes, signs = self.library.legs.roles, {"x": 1, "y": -1, "z": 1}, {}
        central = {"phase": (-1, -1), "pace": (1, 1, -1, -1), "rhythm": (1,) * 5, "pelvis": (1, *(1, -1) * 5)}
        central["pelvis"] += (1, -1, -1, 1) * self.cfg.balance
        paired = {"foot_errors": axes, "ground_forces": axes, "taught_loads": {"z": 1}}
        paired["ground"] = dict.fromkeys(map(str, observations.AHEAD), 1)
        for term in terms:
            if term in central:
                signs |= {f"{term}.{place}": sign for place, sign in enumerate(central[term])}
            else:
                parts = paired.get(term, dict.fromkeys(roles, 1))
                signs |= {f"{term}.{part}_{side}": sign for side in "rl" for part, sign in parts.items()}
        joints = opposites([f"{role}_{side}" for side in "rl" for role in roles])
        network = {"order": opposites(list(signs)), "signs": list(signs.values()), "opposites": joints}
        action = {name: getattr(self.cfg, name) for name in STORED}
        action |= {"gait": load_gait(self.cfg.gait).to_json(), "run": load_gait(self.cfg.run).to_json()}
        return {
            "network": network,
            "roles": roles,
            "senses": list(signs),
            "action": action,
            "soft": has_soft_soles(self.state.rig),
        }

    def _following(self, *limits: float) -> Launches:
        launches = Launches(self.state.device).add(
            follow_command, self.state.count, [self._walk, self._strides, *limits]
        )
        if self.balances:
            launches.add(decide_steps, self.state.count, [self._felt, self._steps])
        return launches.extend(self._pacing).extend(self._comparing).extend(self._feeling)

    def _gains(self) -> tuple[float, ...]:
        return (self.cfg.amplitude_gain,)

    def _exciting(self, *gains: float) -> Launches:
        walk, rhythm, moments, known = self._walk, self._rhythm, self._moments, self.library.musculature
        launches = Launches(self.state.device).extend(self._reflexes).copy(walk.cpg.amplitude, walk.amplitude_scale)
        launches.extend(self.cpg.launches).add(clamp_rhythm, rhythm.shape, [walk, rhythm])
        launches.add(tune_moments, walk.errors.angles.shape, [walk, self._strengths, *gains, rhythm, moments])
        solving = static_optimization(
            known.strengths, known.reserve, known.groups, rhythm, moments, walk.excitation, self.cfg.sparing
        )
        return launches.extend(solving)

    def _place(self, starts: Starts, noise: Noise) -> None:
        (count, joints), muscles, device = starts.joint_pos.shape, starts.activation.shape[1], self.state.device
        wp.launch(
            start_root, count, [self._walk, self._strides, self._steps, self._tables, starts, noise], device=device
        )
        wp.launch(start_limbs, (count, max(joints, muscles)), [self._walk, self._tables, starts, noise], device=device)
