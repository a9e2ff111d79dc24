"""A running walk: the environment with a policy in the loop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch

from sinew.anatomy.kinematics import Array, frame
from sinew.anatomy.library import load_body
from sinew.anatomy.rig.articulation import place_root
from sinew.motion.recording import Recording
from sinew_tasks.launch import open_env, task_cfg
from sinew_tasks.locomotion.mdp.access import drive, goal
from sinew_tasks.locomotion.policy import WalkPolicy, load_walk_policy
from sinew_tasks.locomotion.settings import WalkSettings

TASK = "Sinew-Walk-v0"


def poses_of(muscles: Any, states: Array, origins: Array) -> Array:
    """The coordinates (T, N, C) of an actuator's body at successive root poses and joint positions (T, N, 7 + J)."""
    poses = np.tile(muscles.body.default_pose, (*states.shape[:2], 1))
    order = [muscles.coordinates.index(joint.coordinate.name) for joint in muscles.rig.joints]
    muscles.rig.place_joints(poses, states[..., 7:][..., order])
    place_root(muscles.rig, poses, frame(states[..., :3] - origins, states[..., 3:7]))
    return poses


class Walk:
    """N instances that walk until they fall, and then start again.

    Attributes:
        drive: The action term, whose scales can be changed between steps.
        origins: Each instance's origin in the world, (N, 3).
    """

    def __init__(self, env: Any, policy: WalkPolicy) -> None:
        self.env, self.drive, self.goal = env, drive(env), goal(env)
        self.body, self.origins = self.drive.muscles.body, env.scene.env_origins.cpu().numpy()
        self._network, self._robot = policy.network.to(env.device), env.scene["robot"]
        self.reset()

    @torch.no_grad()
    def reset(self, seed: int | None = None) -> None:
        """Start every instance afresh, and forget all cues."""
        self._cues: list[tuple[int, Callable[[], None]]] = []
        self._observation = self.env.reset(seed=seed)[0]["policy"]

    @torch.no_grad()
    def step(self) -> torch.Tensor:
        """Move on by ``env.step_dt``. Returns which instances fell, and so have started again, (N,)."""
        for step, action in self._cues:
            if step == self.env.common_step_counter:
                action()
        observations, _, fell, _, _ = self.env.step(self._network(self._observation))
        self._observation = observations["policy"]
        return fell

    def cue(self, seconds: float, action: Callable[[], None]) -> None:
        """Call ``action`` once, this long from now."""
        self._cues.append((self.env.common_step_counter + round(seconds / self.env.step_dt), action))

    def furnish(self, recording: Recording) -> Recording:
        """``recording`` with what else there is to see in the scene."""
        return recording

    def set_goal(self, speed: float, turn: float = 0.0) -> None:
        """Ask for ``speed`` m/s while turning left at ``turn`` rad/s."""
        self.goal.cfg.speed, self.goal.cfg.turn = (speed, speed), (turn, turn)
        self.goal.speed[:], self.goal.turn[:] = speed, turn

    def push(self, impulse: Any) -> None:
        """Strike every pelvis with ``impulse`` (3,) or (N, 3), in N s and the world's axes, in one physics step."""
        pelvis = self._robot.body_names.index(self.drive.muscles.links[self.drive.reference.pelvis])
        force = torch.as_tensor(impulse, dtype=torch.float32, device=self.env.device) / self.env.physics_dt
        forces = force.expand(self.env.num_envs, 3)[:, None].contiguous()
        self._robot.instantaneous_wrench_composer.add_forces_and_torques_index(
            forces=forces, body_ids=[pelvis], is_global=True
        )

    def state(self) -> Array:
        """The root's position and rotation and then the joints, (N, 7 + J), for :meth:`poses_of`."""
        data = self._robot.data
        return torch.cat([data.root_link_pose_w.torch, data.joint_pos.torch], dim=1).cpu().numpy()

    def poses_of(self, states: Array) -> Array:
        """The coordinates (T, N, C) at successive ``states`` (T, N, 7 + J)."""
        return poses_of(self.drive.muscles, states, self.origins)

    def poses(self) -> Array:
        """The coordinates now, (N, C)."""
        return self.poses_of(self.state()[None])[0]


def running_cfg(task: str, settings: WalkSettings, policy: WalkPolicy) -> Any:
    """A task's config to run ``policy`` in: no rewards or shoves, and only a real fall ends an episode."""
    cfg = task_cfg(task, settings.num_envs, settings.seed, settings.device)
    cfg.sim.dt, cfg.decimation = cfg.sim.dt * cfg.decimation / settings.substeps, settings.substeps
    cfg.sim.render_interval = cfg.scene.feet.history_length = settings.substeps
    cfg.scene.robot.spawn.body, cfg.rewards = settings.body, {}
    cfg.terminations.time_out = cfg.terminations.stumbled = cfg.events.shove = None
    cfg.terminations.fallen.params = {"lowest": 0.7, "most_lean": 0.7}
    action = cfg.actions.cpg
    for name, value in policy.action.items():
        setattr(action, name, value)
    action.frequency_scale, action.amplitude_scale = settings.cpg_frequency, settings.cpg_amplitude
    return cfg


@contextmanager
def open_walk(settings: WalkSettings) -> Iterator[Walk]:
    """Start a walk. Bad files are refused before the simulator starts."""
    policy = load_walk_policy(settings.policy, load_body(settings.body))
    cfg = running_cfg(TASK, settings, policy)
    if not settings.rough_start:
        cfg.events.start.params = {"angle": 0.01, "speed": 0.05, "heading": 0.05, "roll": 0.0}
    action, wanted = cfg.actions.cpg, cfg.commands.goal
    action.phase_mode = settings.phase_mode
    wanted.speed, wanted.turn, wanted.cadence = (settings.speed,) * 2, (settings.turn,) * 2, (1.0, 1.0)
    with open_env(TASK, cfg) as env:
        yield Walk(env, policy)
