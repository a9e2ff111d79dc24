"""Teaching a network the inverse of a face: which muscles give a measurement.

Zeng et al. fit the excitations of each pair. That alone fails on people, whose measurements no pair matches. So a
second network first learns the face itself, from excitations to measurement, and the inverse is also trained through
it, on disturbed measurements, to ask for whatever comes closest.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from sinew.errors import SinewError, closest
from sinew.face.network import OVERSHOOT, POSE_SCALE, ExpressionNetwork, score_terms
from sinew.face.pairs import FaceSampler, Pairs
from sinew.face.sampling import random_excitations, random_poses
from sinew.face.tracking.tracker import Tracker
from sinew.files import CONFIG
from sinew.formats.yaml import as_number, as_truth, read_settings
from sinew.tensors import floats

_LEAST_DEVIATION = 0.08
"""A feature that hardly varies is mostly noise, which normalising must not blow up."""
_DISTANCE_WEIGHT = 0.6
_YOKED = ("rectus_superior",) * 2, ("rectus_inferior",) * 2, ("rectus_medialis", "rectus_lateralis")


@dataclass(frozen=True)
class Recipe:
    """See ``config/face/training.yaml``."""

    seed: int
    picture_size: int
    pairs: list[int]
    hidden: list[int]
    steps: int
    batch: int
    learning_rate: float
    imitation: float
    symmetry: float
    effort: float
    normalise: bool = True

    def __post_init__(self) -> None:
        if not (isinstance(self.pairs, list | tuple) and self.pairs and isinstance(self.hidden, list | tuple)):
            raise SinewError("pairs and hidden must be lists, such as [500].")
        for name in ("seed", "pairs", "hidden", "steps", "batch", "picture_size"):
            value, least = getattr(self, name), int(name != "seed")
            counts = value if name in ("pairs", "hidden") else [value]
            if not all(isinstance(count, int) and least <= count <= 10**6 for count in counts):
                raise SinewError(f"{name} takes whole numbers from {least} to a million.")
        for name in ("learning_rate", "imitation", "symmetry", "effort"):
            if not isinstance(value := getattr(self, name), int | float) or not 0 <= value < 1e6:
                raise SinewError(f"{name} must be a number from 0 to a million.")
        if not isinstance(self.normalise, bool):
            raise SinewError("normalise must be true or false.")


def _numbers(value: object) -> list | float | None:
    """A setting's number or list of numbers, as integers where they are whole."""
    if isinstance(value, list):
        return [None if isinstance(item, list) else _numbers(item) for item in value]
    number = as_number(value)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def load_recipe(path: str | Path | None = None) -> Recipe:
    """The default recipe, with whatever ``path`` changes."""
    values, names = {}, [each.name for each in fields(Recipe)]
    for file in filter(None, (CONFIG / "face" / "training.yaml", path)):
        for name, value in read_settings(Path(file), "recipe", 1, "is lines such as `pairs: [500]`").items():
            if name not in names:
                raise SinewError(f"{path}: unknown setting {name[:80]}.{closest(name[:80], names)}")
            values[name] = as_truth(value) if name == "normalise" else _numbers(value)
    try:
        return Recipe(**values)
    except SinewError as error:
        raise SinewError(f"{path}: {error}") from None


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
    count, width = len(tracker.scores), pairs.features.shape[1]
    terms = score_terms(pairs.features[:, :count], pairs.poses)
    ridge = np.diag(np.append(np.full(terms.shape[1] - 1, 2e-3 * len(terms)), 0))
    build = np.linalg.solve(terms.T @ terms + ridge, terms.T @ pairs.features[:, count:])
    tables = np.zeros(width), np.ones(width), rest[:count], build, _coupling(muscles)
    blank = ExpressionNetwork(tracker.name, muscles, *tables, ())
    spread = blank.normalise(pairs.features)
    if not normalise:
        return blank
    return replace(blank, mean=spread.mean(axis=0), scale=np.maximum(spread.std(axis=0), _LEAST_DEVIATION))


def _disturbed(network: ExpressionNetwork, pairs: Pairs, tracker: Tracker, random: np.random.Generator) -> NDArray:
    """The pairs' features as other people might show them: each score with its own gain and bias."""
    count, rows = len(tracker.scores), len(pairs.features)
    kinds = [name.removesuffix("Left").removesuffix("Right") for name in tracker.scores]
    kind = np.unique(kinds, return_inverse=True)[1]
    strength = random.random((rows, 1))

    def noise() -> NDArray:
        return strength * (random.normal(size=(rows, count))[:, kind] + 0.3 * random.normal(size=(rows, count)))

    seen = pairs.features[:, :count]
    scores = (np.sqrt(seen) * np.exp(0.2 * noise()) + 0.07 * noise()).clip(0, 1) ** 2
    # A single photo tells nothing of its subject's build, so distances then come from the scores alone.
    own = pairs.features[:, count:] - network.expected_distances(seen, pairs.poses)
    own = (own + 0.5 * own.std(axis=0) * random.normal(size=own.shape)) * (random.random((rows, 1)) < 0.7)
    return np.hstack([scores, network.expected_distances(scores, pairs.poses) + own])


def _perceptron(sizes: list[int], activation: type[nn.Module]) -> nn.Sequential:
    return nn.Sequential(*[part for pair in pairwise(sizes) for part in (nn.Linear(*pair), activation())][:-1])


def _descend(model: nn.Module, loss: Callable[[], Tensor], recipe: Recipe) -> None:
    optimiser = torch.optim.AdamW(model.parameters(), recipe.learning_rate, weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, recipe.learning_rate, total_steps=recipe.steps + 1)
    for _ in range(recipe.steps):
        optimiser.zero_grad()
        loss().backward()
        optimiser.step()
        schedule.step()


def fit_network(
    pairs: Pairs, tracker: Tracker, muscles: tuple[str, ...], rest: NDArray, recipe: Recipe
) -> ExpressionNetwork:
    """Train on ``pairs``. ``rest`` holds the features of the head at rest."""
    torch.manual_seed(recipe.seed)
    random = np.random.default_rng(recipe.seed)
    network = _blank(pairs, tracker, muscles, rest, recipe.normalise)
    count, rows, width = len(tracker.scores), *pairs.features.shape

    tensor = functools.partial(floats, device="cpu")
    excitations, poses = tensor(pairs.excitations), tensor(pairs.poses / POSE_SCALE)
    seen, coupling = tensor(network.normalise(pairs.features)), tensor(network.coupling)
    face = _perceptron([len(muscles) + 3, *recipe.hidden, width], nn.SiLU)

    def face_loss() -> Tensor:
        batch = torch.randint(rows, (recipe.batch,))
        return nn.functional.smooth_l1_loss(face(torch.hstack([3 * excitations[batch], poses[batch]])), seen[batch])

    _descend(face, face_loss, recipe)
    face.requires_grad_(False)

    copies = max(1, min(40, recipe.steps * recipe.batch // rows))
    asked = tensor(np.vstack([network.normalise(_disturbed(network, pairs, tracker, random)) for _ in range(copies)]))
    weights = tensor(np.where(np.arange(width) < count, 1, _DISTANCE_WEIGHT))
    inverse = _perceptron([width + 3, *recipe.hidden, len(muscles)], nn.ReLU)

    def inverse_loss() -> Tensor:
        batch = torch.randint(len(asked), (recipe.batch,))
        wanted, pose = asked[batch], poses[batch % rows]
        chosen = (0.5 + (0.5 + OVERSHOOT) * torch.tanh(inverse(torch.hstack([wanted, pose])) / 2)) @ coupling
        miss = face(torch.hstack([3 * chosen.clamp(0, 1), pose])) - wanted
        slip = chosen - excitations[batch % rows]
        return (
            (weights * miss.square()).mean()
            + recipe.imitation * slip.square().mean()
            + recipe.symmetry * (slip[:, ::2] - slip[:, 1::2]).square().mean()
            + recipe.effort * chosen.clamp(min=0).mean()
        )

    linear = [layer for layer in inverse if isinstance(layer, nn.Linear)]
    nn.init.constant_(linear[-1].bias, -2.0)
    _descend(inverse, inverse_loss, recipe)
    return replace(network, layers=tuple((a.weight.detach().numpy().T, a.bias.detach().numpy()) for a in linear))


def train(
    sampler: FaceSampler, recipe: Recipe, update: Callable[[int, int], None] = lambda done, total: None
) -> tuple[ExpressionNetwork, Pairs]:
    """Make pairs and fit a network, round by round. ``update`` is told how many pictures are done."""
    random, tracker, muscles = np.random.default_rng(recipe.seed), sampler.tracker, sampler.model.muscles
    rest, counter = sampler.rest().features, iter(range(1, sum(recipe.pairs) + 1))

    def done() -> None:
        update(next(counter), sum(recipe.pairs))

    first = recipe.pairs[0]
    pairs = sampler.pairs(random_excitations(muscles, first, random), random_poses(first, random), done)
    drawn, network = pairs, fit_network(pairs, tracker, muscles, rest, recipe)
    for count in recipe.pairs[1:]:
        chosen = random.integers(len(drawn.poses), size=count)
        asked = network(_disturbed(network, drawn, tracker, random)[chosen], drawn.poses[chosen])
        pairs += sampler.pairs(asked, random_poses(count, random), done)
        network = fit_network(pairs, tracker, muscles, rest, recipe)
    return network, pairs
