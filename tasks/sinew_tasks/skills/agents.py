"""The recipe by which PPO learns a residual to add to the controllers' moments."""

from isaaclab.utils import configclass

from sinew_tasks.training.rsl_rl.cfg import ActorCfg, CriticCfg, PpoCfg, RunnerCfg


@configclass
class ResidualRunnerCfg(RunnerCfg):
    experiment_name = "sinew_skills"
    num_steps_per_env = 48
    max_iterations = 200
    save_interval = 10
    actor = ActorCfg(hidden_dims=[128, 128])
    critic = CriticCfg(hidden_dims=[128, 128])
    algorithm = PpoCfg(
        num_learning_epochs=4,
        num_mini_batches=2,
        learning_rate=3e-4,
        schedule="adaptive",
        desired_kl=0.02,
        gamma=0.95,
        clip_param=0.2,
    )
