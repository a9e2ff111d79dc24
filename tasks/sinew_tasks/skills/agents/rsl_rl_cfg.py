"""The recipe by which PPO learns what to add to the controllers' moments."""

from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg, RslRlOnPolicyRunnerCfg, RslRlPpoAlgorithmCfg


@configclass
class RefinementRunnerCfg(RslRlOnPolicyRunnerCfg):
    experiment_name = "sinew_skills"
    num_steps_per_env = 48
    max_iterations = 200
    save_interval = 10
    obs_groups = {"actor": ["policy"], "critic": ["policy"]}  # noqa: RUF012
    actor = RslRlMLPModelCfg(
        hidden_dims=[128, 128],
        activation="elu",
        distribution_cfg=RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.5, std_type="log"),
    )
    critic = RslRlMLPModelCfg(hidden_dims=[128, 128], activation="elu")
    algorithm = RslRlPpoAlgorithmCfg(
        num_learning_epochs=4,
        num_mini_batches=2,
        learning_rate=3e-4,
        schedule="adaptive",
        desired_kl=0.02,
        gamma=0.95,
        lam=0.9,
        entropy_coef=0.0,
        clip_param=0.2,
        max_grad_norm=1.0,
        value_loss_coef=1.0,
        use_clipped_value_loss=False,
    )
