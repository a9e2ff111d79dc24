"""What ends an episode. Each term is (N,)."""

from typing import Any

import torch
from isaaclab.managers import ManagerTermBase

from sinew_tasks.locomotion.mdp.access import drive, goal, legs, taught


def time_out(env: Any) -> torch.Tensor:
    return env.episode_length_buf >= env.max_episode_length


def fallen(env: Any, lowest: float, most_lean: float) -> torch.Tensor:
    """The pelvis is under the share ``lowest`` of its height, or leans ``most_lean`` (a sine) beyond the teacher's."""
    state = legs(env)
    low = state.position[:, 2] < lowest * taught(env, "root_pose")[:, 2]
    return (low | ((state.lean - taught(env, "lean")).norm(dim=1) > most_lean)) & ~state.exploded


def stumbled(env: Any, most_error: float) -> torch.Tensor:
    """The pelvis's velocity is off the goal's by ``most_error`` m/s. It spares training the fall that follows."""
    state = legs(env)
    return torch.hypot(state.velocity[:, 0] - goal(env).speed, state.velocity[:, 1]) * ~state.exploded > most_error


class Fault(ManagerTermBase):
    """Ends the episodes in which something broke. ``count`` (N,) holds how often, for each instance."""

    def __init__(self, cfg: Any, env: Any) -> None:
        super().__init__(cfg, env)
        self.count = torch.zeros(env.num_envs, dtype=torch.long, device=env.device)

    def _counted(self, env: Any, name: str, faulty: torch.Tensor) -> torch.Tensor:
        self.count += faulty
        env.extras.setdefault("faults", {})[name] = self.count
        return faulty


class BadAction(Fault):
    """The action was NaN or out of range."""

    def __call__(self, env: Any) -> torch.Tensor:
        return self._counted(env, "bad_action", drive(env).rejected)


class Exploded(Fault):
    """The state is not finite, or is absurdly fast."""

    def __call__(self, env: Any) -> torch.Tensor:
        return self._counted(env, "exploded", legs(env).exploded)
