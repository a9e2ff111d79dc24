"""How a term reaches the parts of a travel environment."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sinew_tasks.travel.mdp.actions import SynergyAction
    from sinew_tasks.travel.mdp.commands import Pace
    from sinew_tasks.travel.mdp.errors import Errors


def drive(env: Any) -> "SynergyAction":
    """The action term, which holds the CPG, the muscles and the repertoire."""
    return env.action_manager.get_term("cpg")


def goal(env: Any) -> "Pace":
    return env.command_manager.get_term("goal")


def errors(env: Any) -> "Errors":
    """How far the bodies now are from what they are taught."""
    return drive(env).errors()
