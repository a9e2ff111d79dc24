"""The recipe that trains the walking policy."""

from typing import Literal

from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg, RslRlOnPolicyRunnerCfg, RslRlPpoAlgorithmCfg

_MODELS = "sinew_tasks.locomotion.agents.rsl_rl_models"


@configclass
class WalkPpoCfg(RslRlPpoAlgorithmCfg):
    """See :class:`~sinew_tasks.locomotion.agents.rsl_rl_ppo.WalkPPO`."""

    class_name: str = "sinew_tasks.locomotion.agents.rsl_rl_ppo:WalkPPO"
    lessons: int = 12
    cooling: int = 900
    cooled: float = 0.15


@configclass
class WalkActorCfg(RslRlMLPModelCfg):
    architecture: Literal["dual", "flat"] = "dual"
    """``flat`` is one stack of layers with as many weights as the dual-module policy."""


@configclass
class WalkRunnerCfg(RslRlOnPolicyRunnerCfg):
    experiment_name = "sinew_walk"
    num_steps_per_env = 8
    max_iterations = 900
    save_interval = 25
    obs_groups = {"actor": ["policy"], "critic": ["policy"]}  # noqa: RUF012
    actor = WalkActorCfg(
        class_name=f"{_MODELS}:DualModuleActor",
        hidden_dims=[192, 96, 64],
        activation="elu",
        distribution_cfg=RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.55, std_type="log"),
    )
    critic = RslRlMLPModelCfg(class_name=f"{_MODELS}:MirrorCritic", hidden_dims=[256, 128], activation="elu")
    algorithm = WalkPpoCfg(
        num_learning_epochs=6,
        num_mini_batches=6,
        learning_rate=4e-4,
        schedule="fixed",
        use_mixed_precision=True,
        desired_kl=0.03,
        gamma=0.975,
        lam=0.9,
        entropy_coef=0.0,
        clip_param=0.25,
        max_grad_norm=1.0,
        value_loss_coef=1.0,
        use_clipped_value_loss=False,
    )
