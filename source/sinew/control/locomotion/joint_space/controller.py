"""A CPG that blends reference strides, and balance reflexes. Static optimisation turns their moments to excitations."""

import math
from collections.abc import Iterable
from dataclasses import replace

import torch
from torch import Tensor
from torch.nn.functional import normalize, one_hot, pad

from sinew.anatomy.sides import opposites, sides
from sinew.control.cpg.bank import CpgBank
from sinew.control.cpg.oscillators import fit_weights
from sinew.control.locomotion.command import STEPPING, VelocityCommand
from sinew.control.locomotion.controller import CpgController, jitter
from sinew.control.locomotion.joint_space.motion_library import MotionLibrary, TrackingErrors
from sinew.control.locomotion.joint_space.reflexes import BalanceReflexes
from sinew.control.locomotion.joint_space.terrain import on_terrain
from sinew.control.locomotion.legs import LegState
from sinew.control.locomotion.settings import RUNS, JointSpaceCfg, StartNoise
from sinew.control.policy_file import Metadata
from sinew.control.qp.static_optimization import GroupedOptimization
from sinew.control.state import BodyState, InitialState
from sinew.motion.gait.cycles import LANDED
from sinew.motion.gait.recorded import load_gait
from sinew.motion.scene.terrain import Terrain
from sinew.rotations import about_vertical
from sinew.tensors import floats

MOST_LEAD = 0.6
"""The command's direction waits for a body that falls this many radians behind it."""
TRANSITION = 0.4
"""The seconds in which a walk becomes a run."""
MEMORY = 0.7
"""The seconds over which ``drift`` is averaged."""
AHEAD = (0.0, 0.25, 0.5)
"""The ground is sensed this far ahead of each foot, in metres."""
STORED = ("frequency_gain", "amplitude_gain", "clearance", "retraction", "tension", "fastest")
"""The numbers of the config that a policy brings with it."""


class JointSpaceController(CpgController):
    """An action has an amplitude and a reflex for each of the legs' L joints, whatever the number of muscles.

    An amplitude scales the moment that the CPG gives one joint. Observations are scaled to about 1, with the right
    leg's joints first, in their roles' signs.

    Attributes:
        drift: The recent mean of the error in velocity, forwards and leftwards, in m/s, (N, 2).
    """

    GENTLE_START = StartNoise(0.005, 0.02, 0.02)
    cfg: JointSpaceCfg
    cpg: CpgBank

    def __init__(
        self, cfg: JointSpaceCfg, state: BodyState, command: VelocityCommand, dt: float, ground: Terrain | float = 0.0
    ) -> None:
        body, device = state.rig.body, state.device
        self.library = library = MotionLibrary(state.rig, state.coordinates, cfg, device)
        known, cycles = library.musculature, library.excitations.transpose(0, 1).cpu()
        fine = torch.fft.irfft(torch.fft.rfft(cycles.flatten(1), dim=0), 4 * len(cycles), dim=0) * 4
        weights = fit_weights(fine).unflatten(1, cycles.shape[1:]).transpose(0, 1).to(device)
        cpg = CpgBank(weights, floats([side == "left" for side in sides(body.muscle_names)], device) > 0, state.count)
        legs = LegState(state, library.names, library.legs.pelvis, library.legs.trunk, dt, ground)
        super().__init__(cfg, state, command, dt, ground, legs, cpg, len(library.names))
        self._solver = GroupedOptimization(floats(known.strengths, device), floats(known.reserve, device), known.groups)
        self._reflexes, cpg.lag[:] = BalanceReflexes(library, body.mass, state.count, dt, device), cfg.left_lag
        self._upper = [state.coordinates.index(body.coordinates[at].name) for at in known.columns[len(legs.names) :]]
        self._in_legs = floats([name in legs.names for name in state.coordinates], device)
        self.drift, self._running = torch.zeros(state.count, 2, device=device), torch.zeros_like(command.speed)
        self._errors: TrackingErrors | None = None
        self._mix()
        self.terms = {
            "phase": lambda: 1.5 * command.stepping[:, None] * torch.stack([cpg.phase.sin(), cpg.phase.cos()], dim=1),
            "pace": self._goal,
            "rhythm": self._rhythm,
            "pelvis": self._pelvis,
            "foot_errors": lambda: 15 * self.errors.feet.flatten(1),
            "ground_forces": self._ground_forces,
            "taught_loads": lambda: 2 * self.errors.reference.loads - 1,
            "ground": self._ground_ahead,
            "taught_angles": lambda: 2 * self.errors.reference.angles[:, : len(legs.names)],
            "angle_errors": lambda: 7 * self.errors.angles,
            "speed_errors": lambda: 0.6 * self.errors.speeds,
            "moments": self._moments,
        }

    @property
    def rate(self) -> Tensor:
        return self.cpg.blend @ self.library.rates * self.frequency_scale

    @property
    def errors(self) -> TrackingErrors:
        """How far the bodies now are from their reference."""
        self._errors = self._errors or self._compare()
        return self._errors

    def start(self, instances: Tensor, origins: Tensor, noise: StartNoise) -> InitialState:
        phase, command, joints, root = self._begin(instances), self.command, len(self._in_legs), None
        command.turn[instances], self.drift[instances], self._reflexes.sag[instances] = 0.0, 0.0, 0.0
        self._running[instances] = 1.0 * (command.speed[instances] > RUNS[0])
        self._mix()
        blend, facing = self.cpg.blend[instances], command.direction[instances]
        joint_pos, joint_vel, pose, velocity, excitation, slope = self.library.starts(phase, blend)
        joint_pos = joint_pos + self._in_legs * jitter(instances, noise.angle, joints)
        joint_vel = joint_vel + self._in_legs * jitter(instances, 10 * noise.angle, joints)
        reference, scale = self.library.at(phase, blend), self.amplitude_scale[instances]
        if self.state.rig.floating:
            place = about_vertical(pose[:, :3], facing) + pad(origins[:, :2], (0, 1))
            soles = place[:, None] + about_vertical(reference.feet.unflatten(1, (2, 3)), facing)
            toes = soles + about_vertical(soles.new_tensor([0.16, 0, 0]).expand_as(soles), facing)
            place[:, 2] += self._legs.ground_height(torch.cat([soles, toes], dim=1)[..., :2]).amax(dim=1)
            pose = torch.cat([place, self._facing(instances, normalize(pose[:, 3:], dim=1), noise)], dim=1)
            velocity = about_vertical(velocity, facing) + pad(jitter(instances, noise.speed, 2), (0, 1))
            root = pose, torch.cat([velocity, jitter(instances, 5 * noise.angle, 3)], dim=1)
        self.cpg.start(instances, phase, excitation * scale, slope * scale)
        self._legs.reset(instances, airborne=reference.loads < LANDED)
        return InitialState(joint_pos, joint_vel, (excitation * scale).clamp(0.0, 1.0), root)

    def sense(self) -> None:
        super().sense()
        self._errors = None

    def follow(self) -> None:
        errors, command, dt, most = self.errors, self.command, self.dt, self.command.acceleration * self.dt
        self.drift += (errors.velocity[:, :2] - self.drift) * (dt / MEMORY) * ~self.legs.fresh[:, None]
        slowing = torch.where(command.speed > STEPPING, most, command.easing * dt)
        waiting = (command.speed >= STEPPING) & (self.cpg.phase % math.pi < command.stopping)
        command.speed += torch.maximum(command.target_speed - command.speed, -slowing).clamp(max=most)
        command.speed.clamp_(min=STEPPING * waiting)
        command.turn += (command.target_turn * command.stepping - command.turn).clamp(-2 * most, 2 * most)
        self._running += (1.0 * (command.speed > RUNS[0]) - self._running).clamp(-dt / TRANSITION, dt / TRANSITION)
        command.steer(errors.heading, MOST_LEAD, dt)
        self._mix()

    def fallen(self, lowest: float, most_lean: float) -> Tensor:
        errors = self.errors
        return (errors.height < (lowest - 1) * errors.reference.height[:, 0]) | (errors.lean.norm(dim=1) > most_lean)

    def speed_error(self) -> Tensor:
        return self.errors.velocity[:, :2].norm(dim=1)

    def describe(self, terms: Iterable[str]) -> Metadata:
        roles, axes, signs = self.library.legs.roles, {"x": 1, "y": -1, "z": 1}, {}
        central = {"phase": (-1, -1), "pace": (1, 1, -1, -1), "rhythm": (1,) * 5, "pelvis": (1, *(1, -1) * 5)}
        paired = {"foot_errors": axes, "ground_forces": axes, "taught_loads": {"z": 1}}
        paired["ground"] = dict.fromkeys(map(str, AHEAD), 1)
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
        return {"network": network, "roles": roles, "senses": list(signs), "action": action}

    def _mix(self) -> None:
        """Choose the shares of the library's strides for the command as it is now."""
        if self.cfg.recordings:
            self.cpg.blend = one_hot(self.command.motion, len(self.library.speeds)).float()
        else:
            self.cpg.blend = self.library.blend_at(self.command.speed, self._running)
        self._errors = None

    def _compare(self) -> TrackingErrors:
        legs, signs, count = self.legs, self.library.signs, len(self.library.names)
        reference = level = self.library.at(self.cpg.phase, self.cpg.blend)
        if self.terrain:
            reference = on_terrain(level, legs, self.library.legs)
        values = self.state.coordinate_values()
        angles, speeds = (each[:, self._upper].masked_fill(legs.exploded[:, None], 0.0) for each in values)
        velocity = legs.velocity - reference.velocity
        velocity[:, 0] -= self.command.speed
        return TrackingErrors(
            replace(reference, height=level.height),
            legs.angles * signs - reference.angles[:, :count],
            legs.speeds * signs - reference.speeds[:, :count],
            angles - reference.angles[:, count:],
            speeds - reference.speeds[:, count:],
            legs.position[:, 2] - self.floor - reference.height[:, 0],
            legs.lean - reference.lean,
            velocity,
            legs.feet - reference.feet.unflatten(1, (2, 3)),
            self.command.error(legs.heading),
        )

    def _excite(self, advance: Tensor, amplitude: Tensor, reflex: Tensor) -> Tensor:
        moments = self._reflexes.moments(self.errors, self.legs, reflex, self.reflex_scale[:, None])
        self.cpg.step(advance, self.amplitude_scale)
        rhythm, count = self.cpg.output.clamp(0.0, 1.0), amplitude.shape[1]
        tuned = (self.cfg.amplitude_gain * amplitude).clamp(-1.0, 2.0)
        moments[:, :count] += tuned * (rhythm @ self._solver.strengths[:, :count])
        return self._solver.excite(rhythm, moments)

    def _goal(self) -> Tensor:
        """The speed, whether it is a run, the angle to the direction, and the turn, (N, 4)."""
        running, heading = self.errors.reference.running[:, 0], self.errors.heading.clamp(-0.7, 0.7)
        return torch.stack([self.command.speed - 1.5, 2 * running - 1, 4 * heading, 3 * self.command.turn], dim=1)

    def _rhythm(self) -> Tensor:
        """Twice the phase, whether the body steps, the CPG's rate, and the change of speed to come, (N, 5)."""
        steps, angle = self.command.stepping, 2 * self.cpg.phase
        coming = (2 * (self.command.target_speed - self.command.speed)).clamp(-1, 1)
        return torch.stack([steps * angle.sin(), steps * angle.cos(), 2 * steps - 2, 0.5 * (self.rate - 6), coming], 1)

    def _pelvis(self) -> Tensor:
        """The errors in height, lean and velocity, the spin, and the drift, (N, 11)."""
        errors = self.errors
        parts = 30 * errors.height[:, None], 15 * errors.lean, 6 * errors.velocity, 1.5 * self.legs.spin, 8 * self.drift
        return torch.cat(parts, dim=1)

    def _ground_forces(self) -> Tensor:
        """Each foot's, less the reference's load, (N, 6)."""
        excess = self.legs.ground_force - pad(self.errors.reference.loads[..., None], (2, 0))
        return 3 * excess.flatten(1).clamp(-1, 1)

    def _ground_ahead(self) -> Tensor:
        """The ground's height ahead of each foot, over that under the pelvis, (N, 6)."""
        legs = self.legs
        if self.terrain is None:
            return legs.position.new_zeros(self.state.count, 2 * len(AHEAD))
        spots = legs.feet[:, :, None] + legs.feet.new_tensor([[ahead, 0.0, 0.0] for ahead in AHEAD])
        spots = pad(about_vertical(spots.flatten(1, 2), legs.heading), (0, 0, 1, 0))
        heights = self.terrain.height((spots + legs.position[:, None])[..., :2])
        return 15 * (heights[:, 1:] - heights[:, :1])

    def _moments(self) -> Tensor:
        """What the muscles' activations give each joint beyond the CPG's, (N, L)."""
        extra = (self.state.muscles.activation - self.cpg.output).nan_to_num() @ self._solver.strengths
        return extra[:, : len(self.library.names)] * self.library.signs * (3 / self.body.mass)
