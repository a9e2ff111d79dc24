"""The recipes by which stock rsl-rl PPO learns the raw-muscle tasks."""

from isaaclab.utils import configclass
from isaaclab_rl.rsl_rl import RslRlMLPModelCfg

from sinew_tasks.training.rsl_rl.cfg import ActorCfg, CriticCfg, PpoCfg, RunnerCfg


@configclass
class MuscleRunnerCfg(RunnerCfg):
    num_steps_per_env = 8
    obs_groups = {"actor": ["policy"], "critic": ["policy", "muscles"]}  # noqa: RUF012
    actor = ActorCfg(
        hidden_dims=[128, 128],
        obs_normalization=True,
        distribution_cfg=RslRlMLPModelCfg.GaussianDistributionCfg(init_std=0.3, std_type="log"),
    )
    critic = CriticCfg(hidden_dims=[128, 128], obs_normalization=True)
    # A muscle moves its bone within a few steps, so a short horizon loses little and spares much noise.
    algorithm = PpoCfg(
        num_learning_epochs=5,
        num_mini_batches=4,
        learning_rate=4e-4,
        schedule="fixed",
        desired_kl=0.04,
        gamma=0.8,
        lam=0.5,
    )


@configclass
class ReachRunnerCfg(MuscleRunnerCfg):
    experiment_name = "sinew_muscle_reach"
    max_iterations = 600


@configclass
class NeckRunnerCfg(MuscleRunnerCfg):
    experiment_name = "sinew_muscle_neck"
    max_iterations = 100


@configclass
class WalkRunnerCfg(MuscleRunnerCfg):
    experiment_name = "sinew_muscle_walk"
    num_steps_per_env = 16
    max_iterations = 5000
    obs_groups = {"actor": ["policy", "muscles"], "critic": ["policy", "muscles"]}  # noqa: RUF012

    def __post_init__(self) -> None:
        self.algorithm.gamma, self.algorithm.lam = 0.98, 0.9


@configclass
class TrackRunnerCfg(WalkRunnerCfg):
    experiment_name = "sinew_track"
    max_iterations = 20000

    def __post_init__(self) -> None:
        self.actor.hidden_dims, self.critic.hidden_dims = [512, 256], [512, 256]
        self.algorithm.gamma, self.algorithm.lam, self.algorithm.learning_rate = 0.96, 0.9, 2e-4
