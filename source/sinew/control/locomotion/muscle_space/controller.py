"""A CPG fitted to one gait's excitations. The policy scales each muscle's oscillator, and adds a reflex to it."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

from sinew.anatomy.sides import mirror_signs, opposites
from sinew.control.cpg.oscillators import Cpg, fit_weights
from sinew.control.locomotion.command import VelocityCommand
from sinew.control.locomotion.controller import CpgController, jitter
from sinew.control.locomotion.legs import LegState
from sinew.control.locomotion.muscle_space.reference import ReferenceCycle
from sinew.control.locomotion.settings import MuscleSpaceCfg, StartNoise
from sinew.control.policy_file import Metadata
from sinew.control.state import BodyState, InitialState
from sinew.motion.gait.cycles import LANDED
from sinew.motion.gait.recorded import load_gait
from sinew.motion.scene.terrain import Terrain
from sinew.rotations import about_vertical

CADENCE_EXPONENT = 0.6
"""People's cadence grows with about this power of their speed."""
MOST_LEAD = 0.5
"""The command's direction waits for a body that falls this many radians behind it."""
STORED = ("frequency_gain", "amplitude_gain", "reflex_gain", "rhythm_gain")
"""The numbers of the config that a policy brings with it."""


class MuscleSpaceController(CpgController):
    """An action has an amplitude and a reflex for each muscle."""

    SCALES = {"muscle_forces": 0.001}  # noqa: RUF012
    GENTLE_START = StartNoise(0.01, 0.05, 0.05)
    cfg: MuscleSpaceCfg

    def __init__(
        self, cfg: MuscleSpaceCfg, state: BodyState, command: VelocityCommand, dt: float, ground: Terrain | float = 0.0
    ) -> None:
        self.gait, names, muscles = load_gait(cfg.gait), state.rig.body.muscle_names, state.muscles
        self.cycle = cycle = ReferenceCycle(self.gait, state.rig, state.coordinates, state.device)
        weights = fit_weights(torch.tensor(self.gait.curves("excitations", names, 200)).float()).to(state.device)
        legs = LegState(state, cycle.names, cycle.pelvis, cycle.pelvis, dt, ground)
        super().__init__(cfg, state, command, dt, ground, legs, Cpg(weights, state.count), len(names))
        self._rate = self.stride = torch.ones_like(command.speed)
        self.terms = {
            "phase": lambda: torch.stack([self.cpg.phase.sin(), self.cpg.phase.cos()], dim=1),
            "goal": self._goal,
            "pelvis": lambda: torch.cat([self.height[:, None], self.legs.lean, legs.velocity, legs.spin], dim=1),
            "joint_angles": lambda: self.legs.angles,
            "joint_speeds": lambda: self.legs.speeds,
            "joint_errors": lambda: self.reference("angles") - self.legs.angles,
            "foot_positions": lambda: self.legs.feet.flatten(1),
            "ground_forces": lambda: self.legs.ground_force.flatten(1),
            "muscle_forces": lambda: muscles.force,
            "fiber_lengths": lambda: muscles.fiber_length,
            "fiber_speeds": lambda: muscles.fiber_speed,
        }

    @property
    def rate(self) -> Tensor:
        return self._rate

    @property
    def height(self) -> Tensor:
        """The pelvis's over the floor, in metres, (N,)."""
        return self.legs.position[:, 2] - self.floor

    def reference(self, table: str) -> Tensor:
        """Each instance's row of one of the reference cycle's tables, at its CPG's phase."""
        return self.cycle.at(table, self.cpg.phase, self.stride)

    def start(self, instances: Tensor, origins: Tensor, noise: StartNoise) -> InitialState:
        phase, command, joints = self._begin(instances), self.command, len(self.state.coordinates)
        command.turn[instances] = command.target_turn[instances]
        self._choose_stride()
        speed, rate, root = command.speed[instances, None], self._rate[instances, None], None

        def reference(table: str) -> Tensor:
            return self.cycle.at(table, phase, self.stride[instances])

        joint_pos = reference("joint_pos") + jitter(instances, noise.angle, joints)
        joint_vel = reference("joint_slope") * rate + self.cycle.forward_joint * speed
        joint_vel += jitter(instances, 10 * noise.angle, joints)
        if self.state.rig.floating:
            pose, motion = reference("root_pose"), reference("root_slope") * rate
            pose = torch.cat([pose[:, :3] + origins, self._facing(instances, pose[:, 3:], noise)], dim=1)
            motion[:, :1] += speed
            motion[:, 3] *= noise.roll
            motion = about_vertical(motion.view(-1, 2, 3), command.direction[instances]).flatten(1)
            motion += torch.cat([jitter(instances, noise.speed, 3), jitter(instances, 10 * noise.angle, 3)], dim=1)
            root = pose, motion
        self.cpg.reset(instances, phase, self.amplitude_scale[instances])
        self._legs.reset(instances, airborne=reference("loads") < LANDED)
        return InitialState(joint_pos, joint_vel, self.cpg.output[instances].clamp(0.0, 1.0), root)

    def follow(self) -> None:
        command = self.command
        command.speed[:], command.turn[:] = command.target_speed, command.target_turn
        command.steer(command.error(self.legs.heading), MOST_LEAD, self.dt)

    def act(self, action: Tensor) -> Tensor:
        self._choose_stride()
        return super().act(action)

    def fallen(self, lowest: float, most_lean: float) -> Tensor:
        low = self.height < lowest * self.reference("root_pose")[:, 2]
        return low | ((self.legs.lean - self.reference("lean")).norm(dim=1) > most_lean)

    def speed_error(self) -> Tensor:
        return torch.hypot(self.legs.velocity[:, 0] - self.command.speed, self.legs.velocity[:, 1])

    def describe(self, terms: Iterable[str]) -> Metadata:
        names, muscles = self.cycle.names, opposites(self.body.muscle_names)
        central = {"phase": [-1, -1], "goal": [1, 1, -1, -1], "pelvis": [1, 1, -1, 1, -1, 1, -1, 1, -1]}
        paired = {
            "joint": (opposites(names), mirror_signs(self.body, names)),
            **dict.fromkeys(["foot", "ground"], ([3, 4, 5, 0, 1, 2], [1.0, -1.0, 1.0] * 2)),
            **dict.fromkeys(["muscle", "fiber"], (muscles, [1.0] * len(muscles))),
        }
        order, signs = [], []
        for term in terms:
            own = (range(len(central[term])), central[term]) if term in central else paired[term.partition("_")[0]]
            order, signs = order + [len(order) + place for place in own[0]], signs + own[1]
        action = {name: getattr(self.cfg, name) for name in STORED} | {"gait": self.gait.to_json()}
        if action["rhythm_gain"] == 1:
            del action["rhythm_gain"]
        return {"network": {"order": order, "signs": signs, "opposites": muscles}, "action": action}

    def _goal(self) -> Tensor:
        error = self.command.error(self.legs.heading).clamp(-0.5, 0.5)
        return torch.stack([self.command.speed, self.rate, error, self.command.turn], dim=1)

    def _choose_stride(self) -> None:
        """Set the rate, and the ``stride`` (N,) that the command's speed needs at that rate, over the reference's."""
        speed = self.command.speed / self.gait.speed
        cadence = speed**CADENCE_EXPONENT * self.command.cadence * self.frequency_scale
        self._rate, self.stride = 2 * math.pi / self.gait.period * cadence, (speed / cadence).clamp(max=1.4)

    def _excite(self, advance: Tensor, amplitude: Tensor, reflex: Tensor) -> Tensor:
        self.cpg.step(advance, (1 + self.cfg.amplitude_gain * amplitude).clamp(0.0, 3.0) * self.amplitude_scale)
        reflex = self.cfg.reflex_gain * self.reflex_scale[:, None] * reflex
        return (self.cfg.rhythm_gain * self.cpg.output + reflex).clamp(0.0, 1.0)
