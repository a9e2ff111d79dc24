"""The observations, rewards and terminations of any walking controller. Rewards and terminations are (N,)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import torch
from isaaclab.managers import ManagerTermBase, ManagerTermBaseCfg
from torch import Tensor

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew.control.locomotion.controller import CpgController


def controller_of(env: ManagerBasedRLEnv, action_name: str = "cpg") -> CpgController:
    """That of the :class:`~sinew_tasks.locomotion.mdp.actions.CpgAction` of this name."""
    return env.action_manager.get_term(action_name).controller  # pyright: ignore[reportAttributeAccessIssue]


def observation(env: ManagerBasedRLEnv, term: str, action_name: str = "cpg") -> Tensor:
    """One of the controller's own observation ``terms``."""
    return controller_of(env, action_name).terms[term]()


def alive(env: ManagerBasedRLEnv) -> Tensor:
    """1 until the episode ends badly."""
    return (~env.termination_manager.terminated).float()


def foot_slip(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The soles' sliding speed times their load, in m/s, up to 1."""
    legs = controller_of(env, action_name).legs
    return (legs.slip * legs.ground_force[..., 2]).sum(dim=1).clamp(max=1.0)


def detuning(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The square of the share by which the policy changes the CPG's frequency."""
    return (controller_of(env, action_name).frequency_ratio - 1).square()


def action_size(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The mean square of the action, which keeps the CPG in charge."""
    return controller_of(env, action_name).action.square().mean(dim=1)


def action_change(env: ManagerBasedRLEnv, action_name: str = "cpg") -> Tensor:
    """The mean square of the action's change since the last step."""
    controller = controller_of(env, action_name)
    return (controller.action - controller.previous).square().mean(dim=1)


def fallen(env: ManagerBasedRLEnv, lowest: float, most_lean: float, action_name: str = "cpg") -> Tensor:
    """The pelvis is under the share ``lowest`` of its height, or leans ``most_lean`` (a sine) beyond the reference."""
    controller = controller_of(env, action_name)
    return controller.fallen(lowest, most_lean) & ~controller.legs.exploded


def stumbled(env: ManagerBasedRLEnv, most_error: float, action_name: str = "cpg") -> Tensor:
    """The pelvis's velocity is off by ``most_error`` m/s. It spares training the fall that follows."""
    controller = controller_of(env, action_name)
    return (controller.speed_error() > most_error) & ~controller.legs.exploded


class Fault(ManagerTermBase):
    """Ends the episodes with a ``bad_action``, or that ``exploded``. ``extras["faults"][term]`` (N,) counts them."""

    def __init__(self, cfg: ManagerTermBaseCfg, env: ManagerBasedRLEnv) -> None:
        super().__init__(cfg, env)
        self._count = torch.zeros(env.num_envs, dtype=torch.long, device=env.device)

    def __call__(self, env: ManagerBasedRLEnv, term: str, action_name: str = "cpg") -> Tensor:
        controller = controller_of(env, action_name)
        faulty = controller.rejected if term == "bad_action" else controller.legs.exploded
        self._count += faulty
        env.extras.setdefault("faults", {})[term] = self._count
        return faulty
