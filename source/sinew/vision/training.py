"""Trains perception on scenes that it synthesises, and judges it on others."""

import math
from collections.abc import Callable, Iterable

import torch
import warp as wp
from torch.nn.functional import binary_cross_entropy_with_logits

from sinew.rotations import angle_between, rotate
from sinew.vision.blobs import BlobFinder
from sinew.vision.network import VisionNetwork
from sinew.vision.perception import Perception
from sinew.vision.retina import Layout
from sinew.vision.synthesis import BALL, Views, ViewSampler

UNSEEN = 2**31
"""Seeds from here on are kept for judging."""
_BATCH, _SAMPLES = 16, 96


def _fit(parameters: Iterable[torch.Tensor], loss: Callable[[], torch.Tensor], steps: int) -> None:
    optimizer = torch.optim.Adam(parameters)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 0.01, total_steps=steps)
    for _ in range(steps):
        optimizer.zero_grad()
        loss().backward()
        optimizer.step()
        schedule.step()


def _receptor_examples(views: Views) -> tuple[torch.Tensor, ...]:
    """Photoreceptors drawn so that every surface in view, however small, is as likely as any other."""
    hits = views.hits.flatten(1).long() + 2
    totals = hits.new_zeros(len(hits), int(hits.max()) + 1).scatter_add_(1, hits, torch.ones_like(hits))
    chosen = torch.multinomial((1 + 3 * (hits == BALL + 2)) / totals.gather(1, hits), _SAMPLES, replacement=True)
    signal = views.signal.flatten(1, 2).gather(1, chosen[..., None].expand(-1, -1, 3))
    return views.cue, signal, views.colored.flatten(1).gather(1, chosen).float()


@torch.no_grad()
def _blob_examples(network: VisionNetwork, finder: BlobFinder, views: Views) -> tuple[torch.Tensor, ...]:
    """Every blob's features, and whether it is the ball and little else."""
    logits = network.mark(views.signal.flatten(1, 2), network.attend(views.cue))
    finder(logits.view(views.hits.shape), views.signal, views.cue)
    blobs, offset = finder.blobs, views.place[:, None, None] - views.eye_poses[:, :, None, :3]
    miss = angle_between(rotate(views.eye_poses[:, :, None, 3:], wp.to_torch(blobs.direction)), offset)
    close = miss < 1.2 * views.radius[:, None, None] / offset.norm(dim=-1)
    is_ball = close & (views.hits.gather(2, wp.to_torch(blobs.seed).long()) == BALL)
    return finder.features[finder.counts > 0], is_ball[finder.counts > 0].float()


def train(
    scenes: int, seed: int = 0, device: str = "cpu", update: Callable[[int, int], None] = lambda done, total: None
) -> VisionNetwork:
    """Teach colour on a quarter of ``scenes``, and then shape on the blobs that this finds in the rest."""
    torch.manual_seed(seed)
    network, sampler = VisionNetwork().to(device), ViewSampler(seed, _BATCH, device)
    batches, steps = max(scenes // _BATCH, 4), max(scenes // 3, 20)

    def gather(examples: Callable[[Views], tuple[torch.Tensor, ...]], first: int, last: int) -> list[torch.Tensor]:
        parts = []
        for batch in range(first, last):
            parts.append(examples(sampler.draw()))
            update(batch + 1, batches)
        return [torch.cat(column) for column in zip(*parts, strict=True)]

    cues, signals, colored = gather(_receptor_examples, 0, batches // 4)

    def color_loss() -> torch.Tensor:
        rows = torch.randint(len(cues), (128,), device=device)
        return binary_cross_entropy_with_logits(network.mark(signals[rows], network.attend(cues[rows])), colored[rows])

    _fit([*network.cells.parameters(), *network.attention.parameters()], color_loss, steps)
    finder = BlobFinder(Layout(), _BATCH, device)
    features, is_ball = gather(lambda views: _blob_examples(network, finder, views), batches // 4, batches)

    def shape_loss() -> torch.Tensor:
        rows = torch.randint(len(features), (512,), device=device)
        return binary_cross_entropy_with_logits(network.score(features[rows]), is_ball[rows])

    if len(features):
        _fit(network.judge.parameters(), shape_loss, steps)
    return network.requires_grad_(False)


def evaluate(network: VisionNetwork, scenes: int = 800, device: str = "cpu", seed: int = UNSEEN) -> dict[str, float]:
    """Figures of single glances, with no help from tracking or from the ball's size.

    A ball counts as in view if one ray meets it, and as found if the direction given lies on it or within 1 degree.
    """
    sampler, perception, rows = ViewSampler(seed, _BATCH, device), Perception(_BATCH, device, network=network), []
    for _ in range(max(scenes // _BATCH, 1)):
        views = sampler.draw()
        perception.seek(views.cue)
        perception(views.signal, views.eye_poses)
        offset = views.place - perception.origin
        miss, distance = angle_between(perception.direction, offset), offset.norm(dim=-1)
        found = perception.seen & (miss < (views.radius / distance).asin().clamp(min=math.radians(1)))
        in_view, lookalike = (views.hits == BALL).flatten(1).any(1), (views.colored & (views.hits != BALL))
        truths = in_view, lookalike.flatten(1).any(1), views.eccentricity < math.radians(2)
        rows.append((*truths, perception.seen.clone(), found, miss.rad2deg(), 1 / (perception.nearness * distance) - 1))
    in_view, lookalike, foveal, seen, found, miss, stretch = (torch.cat(each) for each in zip(*rows, strict=True))
    figures = {
        "found": found[in_view].float().mean(),
        "found_among_shapes_of_its_color": found[in_view & lookalike].float().mean(),
        "false_alarms": seen[~in_view].float().mean(),
        "false_alarms_with_no_shape_of_its_color": seen[~in_view & ~lookalike].float().mean(),
        "foveal_error_degrees": miss[found & foveal].nanmedian(),
        "peripheral_error_degrees": miss[found & ~foveal].nanmedian(),
        "foveal_distance_error": stretch[found & foveal].abs().nanmedian(),
    }
    return {name: float(value) for name, value in figures.items()}
