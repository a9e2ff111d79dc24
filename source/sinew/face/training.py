"""Teaching networks the inverse of a face: how a person rests, and which muscles give their expression.

Zeng et al. fit the excitations of each pair. That alone fails on people, whose measurements no pair matches. So a
second network first learns the face itself, from excitations to measurement, and the inverse is also trained through
it, on disturbed measurements, to ask for whatever comes closest. A third learns to guess a stranger's resting face.
"""

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from sinew.errors import SinewError
from sinew.face.network import EXCITATION_SCALE, LEAST_DOUBT, OVERSHOOT, ExpressionNetwork, Layers
from sinew.face.pairs import FaceSampler, Pairs
from sinew.face.people import random_person
from sinew.face.recipe import Recipe
from sinew.face.sampling import random_excitations, random_poses
from sinew.face.strangers import Strangers
from sinew.face.tracking.tracker import Tracker
from sinew.tensors import floats

_LEAST_DEVIATION = 0.08
"""A feature that hardly varies is mostly noise, which normalising must not blow up."""
_PICTURES_EACH = 12
_CALM = 0.12
"""The share of the pictures that show no expression."""
_CALM_STRANGERS = 0.3
"""The same among those from which resting faces are guessed: what is taken for rest depends on it."""
_NAMING = 2.0
"""The weight of naming a stranger's muscles, beside that of finding their resting face."""
_YOKED = ("rectus_superior",) * 2, ("rectus_inferior",) * 2, ("rectus_medialis", "rectus_lateralis")
_tensor = functools.partial(floats, device="cpu")


def _coupling(muscles: tuple[str, ...]) -> NDArray:
    """Hering's law: yoked muscles of the two eyes get the same signal."""
    mix = np.eye(len(muscles))
    for first, second in _YOKED:
        for one, other in ("lr", "rl"):
            yoke = [muscles.index(f"{first}_{one}"), muscles.index(f"{second}_{other}")]
            mix[np.ix_(yoke, yoke)] = 0.5
    return mix


def _blank(
    pairs: Pairs, tracker: Tracker, muscles: tuple[str, ...], rest: NDArray, normalise: bool
) -> ExpressionNetwork:
    """A network with its tables, and no layers yet."""
    tables = np.zeros_like(rest), np.ones_like(rest), rest, _coupling(muscles)
    blank = ExpressionNetwork(tracker.name, muscles, len(tracker.scores), *tables, (), (), ())
    spread = blank.normalise(pairs.features[pairs.own])
    if not normalise:
        return blank
    return replace(blank, mean=spread.mean(axis=0), scale=np.maximum(spread.std(axis=0), _LEAST_DEVIATION))


def _perceptron(sizes: list[int], activation: type[nn.Module]) -> nn.Sequential:
    return nn.Sequential(*[part for pair in pairwise(sizes) for part in (nn.Linear(*pair), activation())][:-1])


def _descend(model: nn.Sequential, loss: Callable[[Tensor], Tensor], rows: int, recipe: Recipe) -> None:
    """Minimise ``loss``, which takes the numbers of a batch of the ``rows``."""
    optimiser = torch.optim.AdamW(model.parameters(), recipe.learning_rate, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, recipe.learning_rate, total_steps=recipe.steps + 1)
    for _ in range(recipe.steps):
        optimiser.zero_grad()
        loss(torch.randint(rows, (recipe.batch,))).backward()
        optimiser.step()
        schedule.step()
    model.requires_grad_(False)


def _layers(model: nn.Sequential) -> Layers:
    return tuple((part.weight.numpy().T, part.bias.numpy()) for part in model if isinstance(part, nn.Linear))


def _examples(pairs: Pairs, recipe: Recipe) -> int:
    return min(30 * len(pairs.poses), recipe.steps * recipe.batch)


class _Face:
    """A perceptron that has learned the head's own normalised features from its excitations and pose."""

    def __init__(self, network: ExpressionNetwork, pairs: Pairs, recipe: Recipe) -> None:
        excitations, self._coupling = _tensor(pairs.excitations[pairs.own]), _tensor(network.coupling)
        seen = _tensor(network.inputs(pairs.features[pairs.own], pairs.poses[pairs.own]))
        self.model = _perceptron([len(network.muscles) + 3, *recipe.hidden, len(network.rest)], nn.SiLU)

        def loss(batch: Tensor) -> Tensor:
            miss = self.miss(excitations[batch], seen[batch])
            return nn.functional.smooth_l1_loss(miss, torch.zeros_like(miss))

        _descend(self.model, loss, len(seen), recipe)

    def excitations(self, outputs: Tensor) -> Tensor:
        """From another perceptron's outputs. They may overshoot 0 and 1 a little."""
        return (0.5 + (0.5 + OVERSHOOT) * torch.tanh(outputs / 2)) @ self._coupling

    def miss(self, excitations: Tensor, inputs: Tensor) -> Tensor:
        """How the features that ``excitations`` give differ from those in a network's ``inputs``, at their pose."""
        return self.model(torch.hstack([EXCITATION_SCALE * excitations.clamp(0, 1), inputs[:, -3:]])) - inputs[:, :-3]


def _fit_inverse(
    network: ExpressionNetwork, face: _Face, pairs: Pairs, strangers: Strangers, weights: Tensor, recipe: Recipe
) -> Layers:
    rows = strangers.choose(_examples(pairs, recipe), _CALM)
    asked, made = (
        _tensor(network.inputs(strangers.expressions(rows), pairs.poses[rows])),
        _tensor(pairs.excitations[rows]),
    )
    inverse = _perceptron([asked.shape[1], *recipe.hidden, len(network.muscles)], nn.ReLU)

    def loss(batch: Tensor) -> Tensor:
        chosen = face.excitations(inverse(asked[batch]))
        slip = chosen - made[batch]
        return (
            (weights * face.miss(chosen, asked[batch]).square()).mean()
            + recipe.imitation * slip.square().mean()
            + recipe.symmetry * (slip[:, ::2] - slip[:, 1::2]).square().mean()
            + recipe.effort * chosen.clamp(min=0).mean()
        )

    nn.init.constant_(list(inverse.parameters())[-1], -2.0)
    _descend(inverse, loss, len(asked), recipe)
    return _layers(inverse)


def _fit_rest(network: ExpressionNetwork, face: _Face, pairs: Pairs, strangers: Strangers, recipe: Recipe) -> Layers:
    """By absolute errors, whose best guess is the median: no excitation at all, where that is likelier than not."""
    rows, muscles = strangers.choose(_examples(pairs, recipe), _CALM_STRANGERS), len(network.muscles)
    features, rests = strangers.faces(rows)
    given, made = _tensor(network.inputs(features, pairs.poses[rows])), _tensor(pairs.excitations[rows])
    build = _tensor(network.normalise(rests) - network.normalise(network.rest))
    guesser = _perceptron([given.shape[1], *recipe.hidden, muscles + build.shape[1]], nn.ReLU)

    def loss(batch: Tensor) -> Tensor:
        outputs = guesser(given[batch])
        chosen, doubt = (
            face.excitations(outputs[:, :muscles]),
            LEAST_DOUBT + nn.functional.softplus(outputs[:, muscles:]),
        )
        miss = (face.miss(chosen, given[batch]) + build[batch]).abs()
        slip = chosen.clamp(min=0) - made[batch]
        # Stepping past the clamp lets a muscle that has fallen silent be heard again.
        slip = chosen + (slip - chosen).detach()
        laplace = miss.detach() / doubt + doubt.log()
        return miss.mean() + _NAMING * (slip.abs() + slip.square()).mean() + 0.2 * laplace.mean()

    nn.init.constant_(list(guesser.parameters())[-1][:muscles], -2.0)
    _descend(guesser, loss, len(given), recipe)
    return _layers(guesser)


def fit_network(
    pairs: Pairs, tracker: Tracker, muscles: tuple[str, ...], rest: NDArray, recipe: Recipe
) -> ExpressionNetwork:
    """Train on ``pairs``. ``rest`` holds the features of the head at rest."""
    torch.manual_seed(recipe.seed)
    network = _blank(pairs, tracker, muscles, rest, recipe.normalise)
    face, strangers = (
        _Face(network, pairs, recipe),
        Strangers(pairs, tracker, muscles, rest, np.random.default_rng(recipe.seed)),
    )
    layers = _fit_inverse(network, face, pairs, strangers, _tensor(tracker.importance), recipe)
    rest_layers = _fit_rest(network, face, pairs, strangers, recipe)
    return replace(network, layers=layers, rest_layers=rest_layers, face_layers=_layers(face.model))


def train(
    sampler: FaceSampler, recipe: Recipe, update: Callable[[int, int], None] = lambda done, total: None
) -> tuple[ExpressionNetwork, Pairs]:
    """Make pairs and fit a network, round by round. ``update`` is told how many pictures are done."""
    random, tracker, muscles = np.random.default_rng(recipe.seed), sampler.tracker, sampler.model.muscles
    people = round(recipe.others * recipe.pairs[0] / _PICTURES_EACH)
    total = sum(recipe.pairs) + people * _PICTURES_EACH
    rest, counter = sampler.rest().features, iter(range(1, total + 1))

    def done() -> None:
        update(next(counter), total)

    def expressions(count: int) -> tuple[NDArray, NDArray]:
        return random_excitations(muscles, count, random, _CALM), random_poses(count, random)

    pairs = sampler.pairs(*expressions(recipe.pairs[0]), done)
    for _ in range(people):
        with suppress(SinewError):  # Someone whom the tracker cannot find is left out.
            pairs += sampler.pairs(*expressions(_PICTURES_EACH), done, random_person(sampler.model, random))
    drawn, network = pairs, fit_network(pairs, tracker, muscles, rest, recipe)
    strangers = Strangers(drawn, tracker, muscles, rest, random)
    for count in recipe.pairs[1:]:
        chosen = random.integers(len(drawn.poses), size=count)
        asked = network(strangers.expressions(chosen), drawn.poses[chosen])
        pairs += sampler.pairs(asked, random_poses(count, random), done)
        network = fit_network(pairs, tracker, muscles, rest, recipe)
    return network, pairs
