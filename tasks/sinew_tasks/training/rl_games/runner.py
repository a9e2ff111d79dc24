"""Training with rl-games, with DAgger first and checkpoints that survive a kill and cannot run code."""

import copy
from pathlib import Path
from typing import Any

import torch
from isaaclab.envs import ManagerBasedRLEnv
from isaaclab_rl.rl_games import RlGamesVecEnvWrapper, register_rl_games_env
from rl_games.common.algo_observer import AlgoObserver
from rl_games.common.tr_helpers import DefaultRewardsShaper

from sinew.control.policy_file import check_trained_for, load_policy
from sinew_tasks.launch import Report
from sinew_tasks.training.dagger import Dagger, fit
from sinew_tasks.training.rl_games.agents import Ppo, Sac
from sinew_tasks.training.session import Budget, Session
from sinew_tasks.training.student import loading


class RlGamesRunner:
    """Trains in ``env`` by one of the ``recipes``, with the methods of rsl-rl's ``Runner``.

    The first ``lessons`` iterations are DAgger's. The critic warms up alone for ``warm_up`` iterations whenever the
    policy comes from another run, or SAC has to fill its replay buffer anew.
    """

    def __init__(self, env: ManagerBasedRLEnv, recipe: dict[str, Any], session: Session) -> None:
        register_rl_games_env(RlGamesVecEnvWrapper.from_agent_cfg(env, recipe))
        params = copy.deepcopy(recipe["params"])
        self._config = config = params["config"]
        config |= {"train_dir": str(session.folder), "full_experiment_name": ".", "device": session.device}
        config |= {"reward_shaper": DefaultRewardsShaper(**config["reward_shaper"])}
        config |= {"features": {"observer": AlgoObserver()}}
        self.agent: Any = (Sac if params["algo"]["name"] == "sac" else Ppo)("run", params)
        Path(self.agent.nn_dir).rmdir()
        self.session, self.policy, self.student = session, self.agent.networks.policy, self.agent.networks.student
        self._dagger_iterations, self._held_until = config["lessons"] if self.student.teacher else 0, 0
        self._dagger = Dagger(self.student.teacher)
        self._dagger_optimizer = torch.optim.Adam(self.policy.mlp.parameters(), fused=True)
        step = self.agent.env_step

        def step_with_teacher(actions: torch.Tensor) -> Any:
            if session.history["iterations"] < self._dagger_iterations:
                self._dagger.label(self.agent.obs["obs"])
            return step(actions)

        self.agent.env_step = step_with_teacher

    def episode_steps(self) -> float | None:
        """The mean length of the last episodes, if any has ended."""
        return self.agent.game_lengths.get_mean().item() if len(self.agent.game_lengths) else None

    def save(self) -> None:
        """Write the checkpoint of the iterations done so far. SAC's replay buffer is left out."""
        state = self.agent.state() | {"model": self.agent.model.state_dict(), "lessons": self._dagger_iterations}
        state["optimizers"] = [each.state_dict() for each in self.agent.optimizers]
        policy = {"actor_state_dict": self.policy.state_dict(), "sinew": self.student.metadata}
        self.session.write(policy | {"rl_games": state})

    def resume(self, path: Path) -> None:
        """Go on from a checkpoint."""

        def load(checkpoint: dict[str, Any]) -> None:
            check_trained_for(checkpoint["sinew"], "muscles", self.student.metadata["muscles"], "the checkpoint")
            state = checkpoint["rl_games"]
            self.agent.model.load_state_dict(state["model"])
            for optimizer, saved in zip(self.agent.optimizers, state["optimizers"], strict=True):
                # The step sizes are the recipe's, which --config may have changed.
                optimizer.load_state_dict(optimizer.state_dict() | {"state": saved["state"]})
            self.agent.set_state(state)
            self._dagger_iterations = min(self._dagger_iterations, int(state["lessons"]))

        self.session.restore(path, load)
        if isinstance(self.agent, Sac):
            self._held_until = self.session.history["iterations"] + self._config["warm_up"]

    def start_from(self, path: Path) -> None:
        """Take a policy's weights and noise. Such a policy needs no DAgger."""
        policy = load_policy(path)
        check_trained_for(policy.metadata, "muscles", self.student.metadata["muscles"], path)
        with loading(path):
            self.policy.load_state_dict(policy.weights)
        self._dagger_iterations, self._held_until = 0, self._config["warm_up"]

    def _iterate(self) -> None:
        agent, done = self.agent, self.session.history["iterations"]
        agent.epoch_num = done + 1
        losses = agent.iterate(hold_actor=done < max(self._dagger_iterations, self._held_until))
        if done < self._dagger_iterations:
            losses |= fit({"dagger": self._dagger.regression(self.policy.mlp)}, self._dagger_optimizer)
        else:
            self._dagger.examples.clear()
        figures = {f"losses/{name}": loss for name, loss in losses.items()}
        figures["noise"] = self.policy.distribution["log_std_param"].exp().mean().item()
        if steps := self.episode_steps():
            figures |= {"episode_steps": steps, "episode_reward": agent.game_rewards.get_mean().item()}
        for name, value in figures.items():
            agent.writer.add_scalar(name, value, done)
        with open(self.session.folder / "train.log", "a") as file:
            print(f"iteration {done}:", *(f"{name} {value:.4g}" for name, value in figures.items()), file=file)

    def train(self, budget: Budget, report: Report) -> None:
        """Train until the budget is spent, or until SIGTERM or Ctrl-C. Then checkpoint."""
        agent, history = self.agent, self.session.history
        finished = budget.spent(history)
        agent.init_tensors()
        agent.obs = agent.env_reset()
        with self.session.running(budget, report) as count, agent.writer:
            while not finished:
                self._iterate()
                finished = count()
                if finished or history["iterations"] % self._config["save_frequency"] == 0:
                    self.save()

    def export(self) -> list[Path]:
        """Write the policy as safetensors, ONNX and TorchScript. The last two take a batch of any size."""
        module = copy.deepcopy(self.policy.mlp)
        example = (torch.zeros(1, len(module.senses.order)),)
        return self.session.export(self.policy.state_dict(), self.student.metadata, module, example, module)
