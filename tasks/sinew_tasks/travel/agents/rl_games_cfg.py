"""The recipes that train the travel policies with rl-games."""

from typing import Any

from sinew_tasks.games.recipes import Pupil, ppo_recipe, sac_recipe


def pupil(env: Any, widths: list[int]) -> Pupil:
    """The travel policy. Its reflexes are built in, so it takes no lessons."""
    from sinew_tasks.travel.agents.layout import network_layout
    from sinew_tasks.travel.policy import policy_metadata

    return Pupil(policy_metadata(env, network_layout(env) | {"widths": widths}), standardise=False)


def ppo() -> dict[str, Any]:
    return ppo_recipe("sinew_travel", f"{__name__}:pupil")


def sac() -> dict[str, Any]:
    return sac_recipe("sinew_travel_sac", f"{__name__}:pupil")
