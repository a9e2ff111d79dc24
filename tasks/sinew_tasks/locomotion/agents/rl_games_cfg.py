"""The recipes that train the walking policy with rl-games."""

from typing import Any

from sinew_tasks.games.recipes import Pupil, ppo_recipe, sac_recipe


def pupil(env: Any, widths: list[int]) -> Pupil:
    """The walking policy, with the hand-built reflex as its teacher."""
    from sinew_tasks.locomotion.agents.first_reflex import FirstReflex
    from sinew_tasks.locomotion.agents.mirror import network_layout
    from sinew_tasks.locomotion.policy import policy_metadata

    return Pupil(policy_metadata(env, network_layout(env) | {"widths": widths}), FirstReflex(env))


def ppo() -> dict[str, Any]:
    return ppo_recipe("sinew_walk", f"{__name__}:pupil")


def sac() -> dict[str, Any]:
    return sac_recipe("sinew_walk_sac", f"{__name__}:pupil")
