"""The neck on a still chest, turned to goals that come from outside, as ``sinew face`` needs it."""

from collections.abc import Iterator
from contextlib import contextmanager

from sinew.anatomy.kinematics import Array
from sinew.control.motor.inverse_kinematics import LAG
from sinew_tasks.launch import Run
from sinew_tasks.skills.neck.skill import HEAD, Head
from sinew_tasks.skills.rollout import SkillRollout, open_skill, skill_cfg

TASK = "Sinew-Neck-v0"


class TurningNeck:
    """A :class:`sinew.face.neck.Neck` on PhysX."""

    def __init__(self, rollout: SkillRollout) -> None:
        self._rollout, self._skill = rollout, rollout.skill
        self.body, self.step, self.lag = self._skill.body, rollout.dt, LAG

    def turn(self, goal: Array) -> None:
        """Move on by a step, towards an xyzw rotation of the skull."""
        self._skill.goals.rotation[:, HEAD] = self._skill.tensor(goal)
        self._rollout.step()

    def state(self) -> tuple[Array, Array]:
        """The simulation's coordinates (C,) and activations (M,)."""
        body = self._skill.state
        return body.poses(self._skill.origins.cpu().numpy())[0], body.muscles.activation[0].cpu().numpy().copy()


@contextmanager
def open_neck(device: str | None = None) -> Iterator[TurningNeck]:
    """Start the simulator with one upright neck."""
    cfg = skill_cfg(TASK, Run(body="neck", num_envs=1, seed=0, device=device))[0]
    cfg.commands.skill.class_type = Head
    with open_skill(TASK, cfg) as rollout:
        yield TurningNeck(rollout)
