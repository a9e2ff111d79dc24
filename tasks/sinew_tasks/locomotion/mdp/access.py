"""How a term reaches the controller of a locomotion environment."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv

    from sinew.control.locomotion.controller import CpgController


def controller_of(env: ManagerBasedRLEnv, action_name: str = "cpg") -> CpgController:
    """That of the :class:`~sinew_tasks.locomotion.mdp.actions.CpgAction` of this name."""
    return env.action_manager.get_term(action_name).controller  # pyright: ignore[reportAttributeAccessIssue]
