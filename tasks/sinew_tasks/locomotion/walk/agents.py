"""The recipes that train ``Sinew-Walk-v0``, with rsl-rl and with rl-games."""

from typing import Literal

from isaaclab.utils import configclass

from sinew_tasks.locomotion.student import STUDENT, DualModuleActorCfg, DualModulePpoCfg, MirrorCriticCfg
from sinew_tasks.training.rl_games.recipes import ppo_recipe, sac_recipe
from sinew_tasks.training.rsl_rl.cfg import RunnerCfg


@configclass
class WalkPpoCfg(DualModulePpoCfg):
    class_name: str = "sinew_tasks.training.rsl_rl.ppo:DaggerPPO"
    lessons: int = 12
    cooling: int = 900
    cooled: float = 0.15


@configclass
class WalkActorCfg(DualModuleActorCfg):
    architecture: Literal["dual", "flat"] = "dual"
    """``flat`` is one stack of layers with as many weights as the dual-module policy."""


@configclass
class WalkRunnerCfg(RunnerCfg):
    experiment_name = "sinew_walk"
    num_steps_per_env = 8
    max_iterations = 900
    actor = WalkActorCfg()
    critic = MirrorCriticCfg(hidden_dims=[256, 128])
    algorithm = WalkPpoCfg(
        num_learning_epochs=6,
        num_mini_batches=6,
        learning_rate=4e-4,
        use_mixed_precision=True,
        desired_kl=0.03,
        gamma=0.975,
    )


def ppo() -> dict:
    return ppo_recipe("sinew_walk", STUDENT)


def sac() -> dict:
    return sac_recipe("sinew_walk_sac", STUDENT)
