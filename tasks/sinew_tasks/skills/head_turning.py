"""The neck on a still chest, turned to goals that come from outside, as ``sinew face`` needs it."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from sinew.anatomy.kinematics import Array
from sinew.control.motor.inverse_kinematics import LAG
from sinew_tasks.launch import Run
from sinew_tasks.locomotion.walking import poses_of
from sinew_tasks.skills.mdp.neck import HEAD, Head
from sinew_tasks.skills.performing import Performance, open_skill, performing_cfg

TASK = "Sinew-Neck-v0"


class TurningNeck:
    """A :class:`sinew.face.neck.Neck` on PhysX."""

    def __init__(self, performance: Performance) -> None:
        self._performance, self._skill = performance, performance.skill
        self.body, self.step, self.lag = self._skill.body, performance.env.step_dt, LAG

    def turn(self, goal: Array) -> None:
        """Move on by a step, towards an xyzw rotation of the skull."""
        self._skill.goals.rotation[:, HEAD] = self._skill.tensor(goal)
        self._performance.step()

    def state(self) -> tuple[Array, Array]:
        """The simulation's coordinates (C,) and activations (M,)."""
        data, muscles = self._skill.robot.data, self._skill.muscles
        state = torch.cat([data.root_link_pose_w.torch, data.joint_pos.torch], dim=1).cpu().numpy()
        pose = poses_of(muscles, state[None], self._skill.origins.cpu().numpy())[0, 0]
        return pose, muscles.activation[0].cpu().numpy().copy()


@contextmanager
def open_neck(device: str | None = None) -> Iterator[TurningNeck]:
    """Start the simulator with one upright neck."""
    cfg = performing_cfg(TASK, Run(body="neck", num_envs=1, seed=0, device=device))[0]
    cfg.commands.skill.class_type = Head
    with open_skill(TASK, cfg) as performance:
        yield TurningNeck(performance)
