"""A running walk: a locomotion task with a policy in the loop, chosen for what the user asks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, cast

import torch
from numpy.typing import ArrayLike

from sinew.anatomy.kinematics import Array
from sinew.control.locomotion.controller import CpgController
from sinew.control.locomotion.joint_space.controller import JointSpaceController
from sinew.control.locomotion.muscle_space.controller import MuscleSpaceController
from sinew.control.locomotion.policy import WalkPolicy
from sinew.motion.recording import Recording
from sinew.tensors import floats
from sinew_tasks.launch import Run, open_env, task_cfg
from sinew_tasks.locomotion.mdp.terms import controller_of
from sinew_tasks.locomotion.selection import Choice, choose
from sinew_tasks.memory import Kept
from sinew_tasks.rollout.loop import TaskRollout
from sinew_tasks.rollout.recorder import Recorder

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew_tasks.locomotion.mdp.actions import CpgAction

FASTEST_STEERING = 0.2
"""In rad/s. Every policy can follow this at any of its speeds."""


class Walk(TaskRollout):
    """N instances that walk until they fall, and then start again. :meth:`step` returns which ones fell.

    Attributes:
        controller: Its scales can be changed between steps.
        goal: The command term.
        origins: Each instance's origin in the world, (N, 3).
    """

    def __init__(self, env: ManagerBasedRLEnv, policy: WalkPolicy | None) -> None:
        action = cast("CpgAction", env.action_manager.get_term("cpg"))
        self.controller, self.goal, self.simulated = action.controller, action.command_term, action.body
        self.body, self._grid = self.controller.body, env.scene.env_origins.clone()
        super().__init__(env, policy and policy.network.to(env.device))
        self.origins: Array = env.scene.env_origins.cpu().numpy().copy()
        if self.controller.terrain:
            self.enter_lane(0)

    @property
    def drive(self) -> CpgController:
        """The ``controller``, by its name in earlier releases."""
        return self.controller

    def enter_lane(self, lane: int) -> None:
        """Start every instance afresh, near the beginning of one of the terrain's lanes."""
        terrain, origins = self.controller.terrain, self.scene.env_origins
        assert terrain is not None
        origins[:, 0] = self._grid[:, 0] - self._grid[:, 0].min() + vars(self.scene.cfg)["ground"].spawn.runway
        origins[:, 1] = self._grid[:, 1] + terrain.center(lane)
        origins[:, 2] = terrain.height(origins[:, :2])
        self.origins = origins.cpu().numpy().copy()
        self.reset()

    def set_goal(self, speed: ArrayLike, turn: ArrayLike = 0.0, sideways: ArrayLike = 0.0) -> None:
        """Ask for ``speed`` m/s, and to the left ``turn`` rad/s and ``sideways`` m/s: numbers, or one each, (N,)."""
        self.goal.hold(*(floats(each, self.env.device) for each in (speed, turn, sideways)))

    def steer(self, speed: float, heading: float) -> None:
        """Ask for ``speed`` m/s, and turn towards ``heading``, in radians from +x. Call it before each step."""
        error = self.controller.command.error(floats(heading, self.env.device))
        # A body that is asked for any turn at all steps on the spot, and never stands.
        error *= error.abs() > 0.01
        self.goal.hold(speed, (-2.0 * error).clamp(-FASTEST_STEERING, FASTEST_STEERING))

    def push(self, impulse: ArrayLike | torch.Tensor) -> None:
        """Strike every pelvis with ``impulse`` (3,) or (N, 3), in N s and the world's axes, in one physics step."""
        force = torch.as_tensor(impulse, dtype=torch.float32, device=self.env.device) / self.env.physics_dt
        self.simulated.apply_force(self.controller.legs.pelvis, force.expand(self.env.num_envs, 3))

    def state(self) -> Array:
        """The root's position and rotation and then the joints, (N, 7 + J)."""
        return self.simulated.configuration()

    def poses(self) -> Array:
        """The coordinates now, (N, C)."""
        return self.simulated.poses(self.origins)

    def recording(self, recorder: Recorder) -> Recording:
        """What ``recorder`` kept, with the terrain and the points that the instances walk to."""
        points = getattr(self.goal, "point", None)
        markers = None if points is None else torch.nn.functional.pad(points, (0, 1)).cpu().numpy()
        return replace(recorder.recording(), terrain=self.controller.terrain, markers=markers)


@contextmanager
def start_walk(choice: Choice, cases: Sequence[str] = (), kept: Kept | None = None) -> Iterator[Walk]:
    """Start the simulator for a :func:`choose`. ``cases`` are lanes or recordings to try, in place of the run's own."""
    run, tuning, task = choice.run, choice.tuning, choice.task
    cfg = task_cfg(task, run.num_envs or 1, run.seed or 0, run.device)
    cfg.sim.dt, cfg.decimation = cfg.sim.dt * cfg.decimation / run.substeps, run.substeps
    cfg.sim.render_interval = cfg.scene.feet.history_length = run.substeps
    cfg.scene.robot.spawn.body, cfg.rewards, cfg.episode_length_s = str(run.body or "walker"), {}, run.seconds or 8.0
    cfg.scene.robot.spawn.contact = run.contact or ("all" if choice.policy.action.get("balance") else "own")
    cfg.only_falls()
    cfg.aim(run, choice.speed, cases or [run.imitate or run.terrain or ""])
    if not run.rough_start:
        controller = JointSpaceController if choice.policy.joint_space else MuscleSpaceController
        cfg.events.start.params = asdict(controller.GENTLE_START)
    action, cfg.commands.goal.direction = cfg.actions.cpg, math.radians(tuning.heading)
    vars(action).update(choice.policy.action, frequency_scale=run.cpg_frequency, amplitude_scale=run.cpg_amplitude)
    action.left_scale, action.right_scale, action.phase_mode = run.cpg_left, run.cpg_right, tuning.phase_mode
    action.delay, action.noise = run.delay, run.noise
    cfg.validate_config()
    with open_env(task, cfg, kept=kept) as env:
        controller_of(env).tune(tuning)
        yield Walk(env, choice.policy)


def open_walk(run: Run | None = None, task: str | None = None) -> AbstractContextManager[Walk]:
    """Start a walk, by default in the task and with the policy that ``sinew walk`` would choose for ``run``."""
    return start_walk(choose(run or Run(), task))
