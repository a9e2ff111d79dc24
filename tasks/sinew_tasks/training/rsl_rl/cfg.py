"""What the tasks' rsl-rl recipes share."""

from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg, RslRlOnPolicyRunnerCfg, RslRlPpoAlgorithmCfg


@configclass
class PpoCfg(RslRlPpoAlgorithmCfg):
    entropy_coef = 0.0
    clip_param = 0.25
    max_grad_norm = 1.0
    value_loss_coef = 1.0
    use_clipped_value_loss = False
    lam = 0.9


@configclass
class CriticCfg(RslRlMLPModelCfg):
    activation = "elu"


@configclass
class ActorCfg(CriticCfg):
    distribution_cfg = RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.5, std_type="log")


@configclass
class RunnerCfg(RslRlOnPolicyRunnerCfg):
    save_interval = 25
    obs_groups = {"actor": ["policy"], "critic": ["policy"]}  # noqa: RUF012
