"""The learners that ``sinew train`` offers, and how each one's recipe is read."""

from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from gymnasium.envs.registration import EnvSpec

from sinew.errors import SinewError, closest
from sinew_tasks.training.session import Session

if TYPE_CHECKING:
    from isaaclab.envs import ManagerBasedRLEnv


@dataclass
class RslRl:
    """A learner whose recipe a task registers under ``entry_point``."""

    entry_point: str

    def options(self, seed: int | None, iterations: int | None) -> dict[str, Any]:
        """These two as settings of the recipe. Either may be ``None``."""
        return {"seed": seed, "max_iterations": iterations}

    def seed_and_iterations(self, recipe: Any) -> tuple[int, int]:
        return recipe.seed, recipe.max_iterations

    def settle(self, recipe: Any, num_envs: int, device: str, processes: int) -> Any:
        """The recipe, ready to run. One that cannot run is refused now, before the simulator starts."""
        from isaaclab_rl.rsl_rl import handle_deprecated_rsl_rl_cfg

        if recipe.logger != "tensorboard":
            raise SinewError("agent.logger: `sinew train` logs to TensorBoard. For other loggers use `isaaclab train`.")
        if num_envs * recipe.num_steps_per_env < 2 * recipe.algorithm.num_mini_batches:
            raise SinewError("agent.algorithm.num_mini_batches: there are too few instances and steps to fill them.")
        recipe.device = device
        return handle_deprecated_rsl_rl_cfg(recipe, version("rsl-rl-lib"))

    def runner(self, env: "ManagerBasedRLEnv", recipe: Any, session: Session) -> Any:
        from sinew_tasks.training.rsl_rl.runner import Runner

        return Runner(env, recipe, session)


@dataclass
class RlGames:
    """As :class:`RslRl`, for the recipes of :mod:`sinew_tasks.training.rl_games.recipes`."""

    entry_point: str

    def options(self, seed: int | None, iterations: int | None) -> dict[str, Any]:
        return {"params": {"seed": seed, "config": {"max_epochs": iterations}}}

    def seed_and_iterations(self, recipe: Any) -> tuple[int, int]:
        return recipe["params"]["seed"], recipe["params"]["config"]["max_epochs"]

    def settle(self, recipe: Any, num_envs: int, device: str, processes: int) -> Any:
        from sinew_tasks.training.rl_games.recipes import check_recipe

        if processes > 1:
            raise SinewError("--learner: rl-games trains in one process. Under torchrun use rsl-rl.")
        check_recipe(recipe)
        recipe["params"]["config"] |= {"device": device, "num_actors": num_envs}
        return recipe

    def runner(self, env: "ManagerBasedRLEnv", recipe: Any, session: Session) -> Any:
        from sinew_tasks.training.rl_games.runner import RlGamesRunner

        return RlGamesRunner(env, recipe, session)


DEFAULT = "rsl-rl"
LEARNERS = {
    DEFAULT: RslRl("rsl_rl_cfg_entry_point"),
    "rl-games-ppo": RlGames("rl_games_cfg_entry_point"),
    "rl-games-sac": RlGames("rl_games_sac_cfg_entry_point"),
}


def find_learner(name: str, spec: EnvSpec) -> RslRl | RlGames:
    """The learner of this name, if the task that Gymnasium registers as ``spec`` has a recipe for it."""
    if name not in LEARNERS:
        raise SinewError(f"--learner {name}: no such learner.{closest(name, LEARNERS)} Use {', '.join(LEARNERS)}.")
    if (entry_point := LEARNERS[name].entry_point) not in spec.kwargs:
        raise SinewError(f"--learner {name}: {spec.id} has no recipe for it. Register one as {entry_point}.")
    return LEARNERS[name]
