"""The recipe that trains a policy to make expressions."""

from isaaclab.utils import configclass

from sinew_tasks.training.rsl_rl.cfg import ActorCfg, CriticCfg, PpoCfg, RunnerCfg


@configclass
class ExpressionPpoCfg(PpoCfg):
    class_name: str = "sinew_tasks.face.learning:ModelBasedPPO"
    model_iterations: int = 0
    """The first iterations, which follow the gradients of a learned model of the tissue in place of PPO's."""


@configclass
class ExpressionRunnerCfg(RunnerCfg):
    experiment_name = "sinew_face_expression"
    num_steps_per_env = 8
    max_iterations = 500
    actor = ActorCfg(hidden_dims=[128])
    critic = CriticCfg(hidden_dims=[128, 64])
    # Tissue answers within a frame or two, so little of the future is an action's doing.
    algorithm = ExpressionPpoCfg(
        num_learning_epochs=5,
        num_mini_batches=2,
        learning_rate=1e-3,
        schedule="adaptive",
        desired_kl=0.05,
        gamma=0.5,
        lam=0.7,
    )
