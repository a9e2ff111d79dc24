"""The recipes that train ``Sinew-Velocity-v0`` and the tasks built on it, with rsl-rl and with rl-games."""

from isaaclab.utils import configclass

from sinew_tasks.locomotion.student import STUDENT, DualModuleActorCfg, DualModulePpoCfg, MirrorCriticCfg
from sinew_tasks.training.rl_games.recipes import ppo_recipe, sac_recipe
from sinew_tasks.training.rsl_rl.cfg import RunnerCfg


@configclass
class VelocityPpoCfg(DualModulePpoCfg):
    class_name: str = "sinew_tasks.training.rsl_rl.ppo:AdaptivePPO"
    soap: bool = True
    patience: int = 4
    cooling: int = 1200
    cooled: float = 0.3


@configclass
class VelocityRunnerCfg(RunnerCfg):
    # Isaac Lab's own command finds stored runs by this name.
    experiment_name = "sinew_travel"
    num_steps_per_env = 12
    max_iterations = 1200
    actor = DualModuleActorCfg()
    critic = MirrorCriticCfg(hidden_dims=[192, 128, 64])
    algorithm = VelocityPpoCfg(
        num_learning_epochs=3, num_mini_batches=4, learning_rate=1.5e-3, desired_kl=0.04, gamma=0.98
    )


def ppo() -> dict:
    return ppo_recipe("sinew_travel", STUDENT)


def sac() -> dict:
    return sac_recipe("sinew_travel_sac", STUDENT)
