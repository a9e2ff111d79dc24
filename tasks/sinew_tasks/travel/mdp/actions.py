"""The action of the travel tasks: tune the CPG and add a reflex, both through a synergy for each joint of the legs."""

from dataclasses import replace
from typing import Any

import torch
from isaaclab.managers import ActionTerm

from sinew.control.cpg.bank import CpgBank
from sinew.control.cpg.oscillators import fit_weights
from sinew.control.locomotion.presets import muscle_groups
from sinew.control.qp.static_optimization import GroupedOptimization
from sinew_tasks.locomotion.mdp.legs import Legs
from sinew_tasks.travel.ground import terrain_of
from sinew_tasks.travel.mdp.access import goal
from sinew_tasks.travel.mdp.errors import Errors
from sinew_tasks.travel.mdp.footing import on_terrain
from sinew_tasks.travel.mdp.repertoire import Repertoire
from sinew_tasks.travel.mdp.spinal import Spinal


class SynergyAction(ActionTerm):
    """For L joints of the legs the action is (N, 1 + 2 L): the CPG's frequency, L amplitudes, L reflexes. 0 is neutral.

    An amplitude scales the moment that the CPG gives one joint of one leg. Muscles make every moment.

    Attributes:
        frequency_scale: The user's multiplier of the CPG's frequency, (N,).
        amplitude_scale: The user's multiplier of each muscle's CPG output, (N, M).
        reflex_scale: The user's multiplier of all reflexes, (N,).
        tuning: The policy's multiplier of the frequency, (N,).
        rejected: Whether the last action was NaN or out of range, (N,). It was replaced with zeros.
    """

    cfg: Any
    _env: Any

    def __init__(self, cfg: Any, env: Any) -> None:
        self._robot = env.scene[cfg.asset_name]
        self.muscles = muscles = self._robot.actuators["muscles"]
        self.reference = Repertoire(muscles.rig, muscles.coordinates, cfg, env.device)
        super().__init__(cfg, env)
        body, known = muscles.body, self.reference.musculature
        self.terrain = terrain_of(env.cfg.scene.ground)
        self.legs = Legs(env, self.reference, self.terrain.height if self.terrain else None)
        strengths, reserve = (torch.tensor(each).float().to(self.device) for each in (known.strengths, known.reserve))
        self.synergies = GroupedOptimization(strengths, reserve, known.groups)
        self.spinal = Spinal(self.reference, body.mass, self.num_envs, env.step_dt, self.device)
        self._upper = [
            muscles.coordinates.index(body.coordinates[at].name) for at in known.columns[len(self.reference.names) :]
        ]
        cycles = self.reference.excitations.transpose(0, 1).cpu()
        fine = torch.fft.irfft(torch.fft.rfft(cycles.flatten(1), dim=0), 4 * len(cycles), dim=0) * 4
        weights = fit_weights(fine).unflatten(1, cycles.shape[1:]).transpose(0, 1).to(self.device)
        left = torch.zeros(len(body.muscles), dtype=torch.bool, device=self.device)
        left[muscle_groups(body)["left"]] = True
        self.cpg = CpgBank(weights, left, self.num_envs)
        self.cpg.lag[:] = cfg.left_lag
        ones = torch.ones(self.num_envs, device=self.device)
        self.frequency_scale, self.reflex_scale, self.tuning = ones * cfg.frequency_scale, ones.clone(), ones.clone()
        self.amplitude_scale = cfg.amplitude_scale * torch.where(left, cfg.left_scale, cfg.right_scale) * ones[:, None]
        self.rejected = ones < 0
        self._action, self.previous = torch.zeros(2, self.num_envs, self.action_dim, device=self.device)
        self._errors: tuple[int, Errors] | None = None

    @property
    def action_dim(self) -> int:
        return 1 + 2 * len(self.reference.names)

    @property
    def raw_actions(self) -> torch.Tensor:
        return self._action

    @property
    def processed_actions(self) -> torch.Tensor:
        return self.muscles.excitation

    @property
    def asked_rate(self) -> torch.Tensor:
        """The rate of the phase before the policy tunes it, in rad/s, (N,)."""
        return goal(self._env).blend @ self.reference.rates * self.frequency_scale

    def ground_height(self, places: torch.Tensor) -> torch.Tensor:
        """In metres (...), at ``places`` (..., 2) in the world."""
        return self.terrain.height(places) if self.terrain else torch.zeros_like(places[..., 0])

    def forget(self) -> None:
        """Have :meth:`errors` look again, because a body or its goal has changed within the step."""
        self._errors = None

    def errors(self) -> Errors:
        """How far the bodies now are from their lesson."""
        if self._errors and self._errors[0] == self._env.common_step_counter:
            return self._errors[1]
        legs, wanted, count = self.legs.now(), goal(self._env), len(self.reference.names)
        taught, signs, data = self.reference.at(self.cpg.phase, wanted.blend), self.reference.signs, self._robot.data
        standing = taught.height
        if self.terrain:
            taught = on_terrain(taught, legs, self.reference.legs, self.terrain.height)
        upper = self.muscles.read(data.joint_pos.torch, data.joint_vel.torch)
        angles, speeds = (each[:, self._upper].masked_fill(legs.exploded[:, None], 0.0) for each in upper)
        velocity = legs.velocity - taught.velocity
        velocity[:, 0] -= wanted.speed
        errors = Errors(
            legs,
            replace(taught, height=standing),
            legs.angles * signs - taught.angles[:, :count],
            legs.speeds * signs - taught.speeds[:, :count],
            angles - taught.angles[:, count:],
            speeds - taught.speeds[:, count:],
            legs.position[:, 2] - taught.height[:, 0],
            legs.lean - taught.lean,
            velocity,
            legs.feet - taught.feet.unflatten(1, (2, 3)),
            wanted.error(legs.heading),
        )
        self._errors = self._env.common_step_counter, errors
        return errors

    def process_actions(self, actions: torch.Tensor) -> None:
        self.rejected = ~(actions.abs() <= self.cfg.limit).all(dim=1)
        self.previous, self._action = self._action, actions.masked_fill(self.rejected[:, None], 0.0)
        count, off = len(self.reference.names), self.errors()
        frequency, amplitude, reflex = self._action.split([1, count, count], dim=1)
        self.tuning = (1 + self.cfg.frequency_gain * frequency[:, 0]).clamp(0.25, 1.75)
        self.cpg.blend = goal(self._env).blend
        self.cpg.step(self.asked_rate * self.tuning * self._env.step_dt, self.amplitude_scale)
        rhythm = self.cpg.output.clamp(0.0, 1.0)
        moments = self.spinal.moments(off, reflex, self.reflex_scale[:, None])
        tuned = (self.cfg.amplitude_gain * amplitude).clamp(-1.0, 2.0)
        moments[:, :count] += tuned * (rhythm @ self.synergies.strengths[:, :count])
        self.muscles.excitation.copy_(self.synergies.excite(rhythm, moments))

    def apply_actions(self) -> None:
        """Nothing: the actuator holds its excitations through the step."""

    def reset(self, env_ids: Any = None) -> None:
        instances = slice(None) if env_ids is None else env_ids
        self._action[instances], self.tuning[instances], self.rejected[instances] = 0.0, 1.0, False
        self.spinal.sag[instances] = 0.0
