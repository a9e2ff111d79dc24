"""Teaching networks the inverse of a face: how a person rests, and which muscles give their expression.

Zeng et al. fit the excitations of each pair. That alone fails on people, whose measurements no pair matches. So a
second network first learns the face itself, from excitations to measurement, and the inverse is also trained through
it, on disturbed measurements, to ask for whatever comes closest. A third learns to guess a stranger's resting face.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from sinew.face.network import LEAST_DOUBT, OVERSHOOT, POSE_SCALE, ExpressionNetwork, Layers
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
    blank = ExpressionNetwork(tracker.name, muscles, len(tracker.scores), *tables, (), ())
    spread = blank.normalise(pairs.features[pairs.own])
    if not normalise:
        return blank
    return replace(blank, mean=spread.mean(axis=0), scale=np.maximum(spread.std(axis=0), _LEAST_DEVIATION))


def _perceptron(sizes: list[int], activation: type[nn.Module]) -> nn.Sequential:
    return nn.Sequential(*[part for pair in pairwise(sizes) for part in (nn.Linear(*pair), activation())][:-1])


def _descend(model: nn.Sequential, loss: Callable[[Tensor], Tensor], rows: int, recipe: Recipe) -> Layers:
    """Minimise ``loss``, which takes the numbers of a batch of the ``rows``."""
    optimiser = torch.optim.AdamW(model.parameters(), recipe.learning_rate, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, recipe.learning_rate, total_steps=recipe.steps + 1)
    for _ in range(recipe.steps):
        optimiser.zero_grad()
        loss(torch.randint(rows, (recipe.batch,))).backward()
        optimiser.step()
        schedule.step()
    model.requires_grad_(False)
    return tuple((part.weight.numpy().T, part.bias.numpy()) for part in model if isinstance(part, nn.Linear))


def _examples(pairs: Pairs, recipe: Recipe) -> int:
    return min(30 * len(pairs.poses), recipe.steps * recipe.batch)


def _fit_face(network: ExpressionNetwork, pairs: Pairs, recipe: Recipe) -> nn.Sequential:
    """From thrice the excitations and the scaled pose, to the head's own normalised features."""
    given = _tensor(np.hstack([3 * pairs.excitations, pairs.poses / POSE_SCALE])[pairs.own])
    seen = _tensor(network.normalise(pairs.features[pairs.own]))
    face = _perceptron([given.shape[1], *recipe.hidden, seen.shape[1]], nn.SiLU)
    _descend(face, lambda batch: nn.functional.smooth_l1_loss(face(given[batch]), seen[batch]), len(seen), recipe)
    return face


def _fit_inverse(
    network: ExpressionNetwork, pairs: Pairs, strangers: Strangers, importance: NDArray, recipe: Recipe
) -> Layers:
    face, rows = _fit_face(network, pairs, recipe), np.arange(_examples(pairs, recipe)) % len(pairs.poses)
    asked = _tensor(network.inputs(strangers.expressions(rows), pairs.poses[rows]))
    excitations, coupling, weights = map(_tensor, (pairs.excitations, network.coupling, importance))
    inverse = _perceptron([asked.shape[1], *recipe.hidden, len(network.muscles)], nn.ReLU)

    def loss(batch: Tensor) -> Tensor:
        given = asked[batch]
        chosen = (0.5 + (0.5 + OVERSHOOT) * torch.tanh(inverse(given) / 2)) @ coupling
        miss = face(torch.hstack([3 * chosen.clamp(0, 1), given[:, -3:]])) - given[:, :-3]
        slip = chosen - excitations[batch % len(excitations)]
        return (
            (weights * miss.square()).mean()
            + recipe.imitation * slip.square().mean()
            + recipe.symmetry * (slip[:, ::2] - slip[:, 1::2]).square().mean()
            + recipe.effort * chosen.clamp(min=0).mean()
        )

    nn.init.constant_(list(inverse.parameters())[-1], -2.0)
    return _descend(inverse, loss, len(asked), recipe)


def _fit_rest(network: ExpressionNetwork, pairs: Pairs, strangers: Strangers, recipe: Recipe) -> Layers:
    """By Laplace's likelihood, whose best guess is the median: no expression at all, where calm is likelier than not."""
    rows = strangers.choose(_examples(pairs, recipe), _CALM_STRANGERS)
    features, rests = strangers.faces(rows)
    given = _tensor(network.inputs(features, pairs.poses[rows]))
    wanted = given[:, :-3] - _tensor(network.normalise(rests))
    guesser = _perceptron([given.shape[1], *recipe.hidden, 2 * wanted.shape[1]], nn.ReLU)

    def loss(batch: Tensor) -> Tensor:
        expression, doubt = guesser(given[batch]).chunk(2, dim=1)
        doubt = LEAST_DOUBT + nn.functional.softplus(doubt)
        # Weighted, or the doubtful cases would hardly be learned.
        return (((expression - wanted[batch]).abs() / doubt + doubt.log()) * doubt.detach()).mean()

    return _descend(guesser, loss, len(given), recipe)


def fit_network(
    pairs: Pairs, tracker: Tracker, muscles: tuple[str, ...], rest: NDArray, recipe: Recipe
) -> ExpressionNetwork:
    """Train on ``pairs``. ``rest`` holds the features of the head at rest."""
    torch.manual_seed(recipe.seed)
    network = _blank(pairs, tracker, muscles, rest, recipe.normalise)
    strangers = Strangers(pairs, tracker, muscles, rest, np.random.default_rng(recipe.seed))
    layers = _fit_inverse(network, pairs, strangers, tracker.importance, recipe)
    return replace(network, layers=layers, rest_layers=_fit_rest(network, pairs, strangers, recipe))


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
        pairs += sampler.pairs(*expressions(_PICTURES_EACH), done, random_person(sampler.model, random))
    drawn, network = pairs, fit_network(pairs, tracker, muscles, rest, recipe)
    strangers = Strangers(drawn, tracker, muscles, rest, random)
    for count in recipe.pairs[1:]:
        chosen = random.integers(len(drawn.poses), size=count)
        asked = network(strangers.expressions(chosen), drawn.poses[chosen])
        pairs += sampler.pairs(asked, random_poses(count, random), done)
        network = fit_network(pairs, tracker, muscles, rest, recipe)
    return network, pairs
