"""The recipe that trains a policy to make expressions."""

from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg, RslRlOnPolicyRunnerCfg, RslRlPpoAlgorithmCfg


@configclass
class ExpressionRunnerCfg(RslRlOnPolicyRunnerCfg):
    experiment_name = "sinew_face_expression"
    num_steps_per_env = 8
    max_iterations = 500
    save_interval = 25
    obs_groups = {"actor": ["policy"], "critic": ["policy"]}  # noqa: RUF012
    actor = RslRlMLPModelCfg(
        hidden_dims=[128],
        activation="elu",
        distribution_cfg=RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.5, std_type="log"),
    )
    critic = RslRlMLPModelCfg(hidden_dims=[128, 64], activation="elu")
    algorithm = RslRlPpoAlgorithmCfg(
        num_learning_epochs=5,
        num_mini_batches=2,
        learning_rate=1e-3,
        schedule="adaptive",
        desired_kl=0.05,
        # Tissue answers within a frame or two, so little of the future is an action's doing.
        gamma=0.5,
        lam=0.7,
        entropy_coef=0.0,
        clip_param=0.25,
        max_grad_norm=1.0,
        value_loss_coef=1.0,
        use_clipped_value_loss=False,
    )
