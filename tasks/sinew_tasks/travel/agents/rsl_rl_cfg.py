"""The recipe that trains the travel policies."""

from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg, RslRlOnPolicyRunnerCfg, RslRlPpoAlgorithmCfg

_PPO = "sinew_tasks.travel.agents.rsl_rl_ppo"


@configclass
class TravelPpoCfg(RslRlPpoAlgorithmCfg):
    """See :class:`~sinew_tasks.travel.agents.rsl_rl_ppo.TravelPPO`."""

    class_name: str = f"{_PPO}:TravelPPO"
    soap: bool = True
    patience: int = 4
    cooling: int = 1200
    cooled: float = 0.3


@configclass
class TravelRunnerCfg(RslRlOnPolicyRunnerCfg):
    experiment_name = "sinew_travel"
    num_steps_per_env = 12
    max_iterations = 1200
    save_interval = 25
    obs_groups = {"actor": ["policy"], "critic": ["policy"]}  # noqa: RUF012
    actor = RslRlMLPModelCfg(
        class_name=f"{_PPO}:Actor",
        hidden_dims=[192, 96, 64],
        activation="elu",
        distribution_cfg=RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.55, std_type="log"),
    )
    critic = RslRlMLPModelCfg(class_name=f"{_PPO}:Critic", hidden_dims=[192, 128, 64], activation="elu")
    algorithm = TravelPpoCfg(
        num_learning_epochs=3,
        num_mini_batches=4,
        learning_rate=1.5e-3,
        schedule="fixed",
        desired_kl=0.04,
        gamma=0.98,
        lam=0.9,
        entropy_coef=0.0,
        clip_param=0.25,
        max_grad_norm=1.0,
        value_loss_coef=1.0,
        use_clipped_value_loss=False,
    )
