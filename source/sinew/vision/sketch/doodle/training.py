"""The pen agent's two stages: behaviour cloning, then double Q-learning with prioritised replay."""

import copy
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from sinew.vision.sketch.doodle.demonstrations import demonstrations, random_strokes
from sinew.vision.sketch.doodle.network import PenNetwork
from sinew.vision.sketch.doodle.paper import GLOBAL_INPUTS, LOCAL_INPUTS, SIDE, Paper, reference_of_strokes
from sinew.vision.sketch.strokes import Stroke

EPISODE_STEPS = 100
PENS = 64
BATCH = 128
TRIED = 4
"""Q-learning tries so many of the best actions in each state. Taken one at a time, their differences drown in noise."""
MEMORY = 5_120
"""States in the replay memory, each with its ``TRIED`` frames."""
DISCOUNT = 0.85
TEMPERATURE = 0.03
"""The advantage, in units of reward, of an action whose score is higher by 1."""
TARGET_PERIOD = 20
WARM_UP = 0.1
"""The share of Q-learning in which only the states' values learn."""

Drawings = Sequence[Sequence[Stroke]]
Progress = Callable[[int, int], None]


def _batches(random: np.random.Generator, device: str) -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
    """Endless batches of demonstrated observations and actions. Each pair comes twice, as it is dear to make."""
    while True:
        seen, actions = map(torch.cat, zip(*(demonstrations(PENS, random, device) for _ in range(8)), strict=True))
        for _ in range(2):
            for batch in torch.as_tensor(random.permutation(len(seen)), device=device).split(BATCH):
                yield seen[batch], actions[batch]


def _descent(rates: dict[nn.Module, float], updates: int) -> Callable[[torch.Tensor], None]:
    """A function that takes one Adam step on a loss. Each module's rate falls to nothing over ``updates`` calls."""
    adam = torch.optim.Adam([{"params": part.parameters(), "lr": rate} for part, rate in rates.items()], fused=True)
    schedule = torch.optim.lr_scheduler.LinearLR(adam, 1.0, 0.0, updates)

    def descend(loss: torch.Tensor) -> None:
        adam.zero_grad()
        loss.backward()
        adam.step()
        schedule.step()

    return descend


def imitate(network: PenNetwork, updates: int, seed: int = 0, progress: Progress | None = None) -> None:
    """Teach the network to choose the demonstrated actions, on synthetic strokes."""
    batches = _batches(np.random.default_rng([seed, 0]), network.device)
    descend = _descent({network: 1e-3}, updates)
    for update in range(updates):
        seen, actions = next(batches)
        descend(functional.cross_entropy(network(seen), actions))
        if progress:
            progress(update + 1, updates)


class QNetwork(nn.Module):
    """Discounted returns: a state's value, plus the pen's scores as advantages.

    The value has its own layers, so that learning it does not wipe out what the demonstrations taught.
    """

    def __init__(self, pen: PenNetwork) -> None:
        super().__init__()
        inputs = LOCAL_INPUTS + GLOBAL_INPUTS
        layers = nn.Linear(inputs, 128), nn.ReLU(), nn.Linear(128, 64), nn.ReLU(), nn.Linear(64, 1)
        self.pen, self.value = pen, nn.Sequential(*layers).to(pen.device)

    def forward(self, seen: torch.Tensor, actions: torch.Tensor) -> torch.Tensor:
        """(N, K) the returns of (N, K) actions after (N, inputs) observations."""
        scores = self.pen(seen)
        return self.value(seen) + TEMPERATURE * (scores.gather(1, actions) - scores.amax(1, keepdim=True))


class Replay:
    """The latest ``MEMORY`` states and their trials, drawn by the size of their errors (Schaul et al. 2016)."""

    def __init__(self, device: str) -> None:
        self.seen = torch.zeros(MEMORY, LOCAL_INPUTS + GLOBAL_INPUTS, device=device)
        self.next_seen = torch.zeros(MEMORY, TRIED, LOCAL_INPUTS + GLOBAL_INPUTS, device=device)
        self.actions = torch.zeros(MEMORY, TRIED, dtype=torch.long, device=device)
        self.rewards, self.priorities = torch.zeros(MEMORY, TRIED, device=device), torch.zeros(MEMORY, device=device)
        self._count = 0

    def add(self, paper: Paper, seen: torch.Tensor, actions: torch.Tensor) -> None:
        """Try (N, TRIED) actions on the paper, which looks like ``seen``. Keep the outcomes at the highest priority."""
        rows = torch.arange(self._count, self._count + len(seen), device=seen.device) % MEMORY
        self.seen[rows], self.actions[rows], self.priorities[rows] = seen, actions, self.priorities.max().clamp(min=1.0)
        for index, tried in enumerate(actions.T):
            self.rewards[rows, index], self.next_seen[rows, index] = paper.imagine(tried)
        self._count += len(seen)

    def draw(self, count: int, generator: torch.Generator) -> tuple[torch.Tensor, torch.Tensor]:
        """(count,) rows, and the weights that undo their priority."""
        sums = self.priorities[: self._count].cumsum(0)
        rows = torch.searchsorted(sums, torch.rand(count, generator=generator).to(sums.device) * sums[-1])
        weights = 1 / self.priorities[rows]
        return rows, weights / weights.mean()


def _q_loss(learner: QNetwork, target: QNetwork, replay: Replay, generator: torch.Generator) -> torch.Tensor:
    """The error of a batch. The learner picks each next action and its older copy values it (van Hasselt 2016)."""
    rows, weights = replay.draw(PENS, generator)
    with torch.no_grad():
        next_seen = replay.next_seen[rows].flatten(0, 1)
        later = target(next_seen, learner.pen(next_seen).argmax(1, keepdim=True)).view(-1, TRIED)
    errors = learner(replay.seen[rows], replay.actions[rows]) - replay.rewards[rows] - DISCOUNT * later
    replay.priorities[rows] = (errors.detach().abs().mean(1) + 0.01) ** 0.6
    # Other actions are judged against the first, so that an error in the state's value does not move the scores.
    errors = torch.cat([errors[:, :1], errors[:, 1:] - errors[:, :1]], dim=1)
    return (weights * functional.huber_loss(errors, torch.zeros_like(errors), reduction="none", delta=0.3).T).mean()


def _fresh_paper(drawings: Drawings, random: np.random.Generator, device: str) -> Paper:
    chosen = (
        drawings[int(random.integers(len(drawings)))]
        if drawings
        else random_strokes(random, int(random.integers(2, 11)))
        for _ in range(PENS)
    )
    references = np.stack([reference_of_strokes(drawing) for drawing in chosen])
    return Paper(references, random.integers(SIDE, size=(PENS, 2)), device)


def q_learn(
    network: PenNetwork, frames: int, drawings: Drawings = (), seed: int = 0, progress: Progress | None = None
) -> None:
    """Improve the network by its own trials, on ``drawings`` or else on synthetic ones."""
    device, updates = network.device, frames // (PENS * TRIED)
    random, generator = np.random.default_rng([seed, 1]), torch.Generator().manual_seed(seed)
    torch.manual_seed(seed)
    learner, replay = QNetwork(network), Replay(device)
    descend = _descent({network: 2e-4, learner.value: 1e-3}, updates)
    for first in range(0, updates, EPISODE_STEPS):
        network.requires_grad_(first >= WARM_UP * updates)
        paper = _fresh_paper(drawings, random, device)
        for step in range(min(EPISODE_STEPS, updates - first)):
            if step % TARGET_PERIOD == 0:
                target = copy.deepcopy(learner)
            seen = paper.observe()
            with torch.no_grad():
                replay.add(paper, seen, network(seen).topk(TRIED).indices)
            paper.step(network.act(seen, paper.stuck, generator))
            descend(_q_loss(learner, target, replay, generator))
        if progress:
            progress(min(first + EPISODE_STEPS, updates), updates)
    network.requires_grad_(True)


def reward_share(network: PenNetwork, drawings: Drawings) -> float:
    """The reward of ``EPISODE_STEPS`` steps from the centre of each drawing, over the reward of perfect copies."""
    references = np.stack([reference_of_strokes(drawing) for drawing in drawings])
    paper = Paper(references, np.full((len(drawings), 2), SIDE // 2), network.device)
    best, generator = float(paper.error().sum()), torch.Generator().manual_seed(0)
    steps = (paper.step(network.act(paper.observe(), paper.stuck, generator)) for _ in range(EPISODE_STEPS))
    return sum(float(rewards.sum()) for rewards in steps) / best
