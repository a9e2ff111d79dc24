"""How a term reaches the parts of a locomotion environment."""

from typing import TYPE_CHECKING, Any

import torch

if TYPE_CHECKING:
    from sinew_tasks.locomotion.mdp.actions import CpgAction
    from sinew_tasks.locomotion.mdp.commands import WalkGoal
    from sinew_tasks.locomotion.mdp.legs import Legs


def drive(env: Any) -> "CpgAction":
    """The action term, which holds the CPG, the muscles and the reference."""
    return env.action_manager.get_term("cpg")


def goal(env: Any) -> "WalkGoal":
    return env.command_manager.get_term("goal")


def legs(env: Any) -> "Legs":
    return drive(env).legs.now()


def taught(env: Any, table: str) -> torch.Tensor:
    """Each instance's row of one of the reference's tables, at its CPG's phase."""
    action = drive(env)
    return action.reference.at(table, action.cpg.phase, action.stride)
