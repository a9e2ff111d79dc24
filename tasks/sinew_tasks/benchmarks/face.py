"""The face's speed. ``ratio`` is simulated time over the time that tissue and network take, for one face.

Times are CPU seconds on a CPU, so they are those of one core, and wall seconds on a GPU. Video to video uses two
cores, so its rate is by the wall clock: it has the neck, and all of ``sinew face`` but the simulator's start. The video
is of the head itself, so that it needs no one's footage; ``sinew face-eval`` measures accuracy on a real person.
"""

import tempfile
import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import torch

from sinew.errors import SinewError
from sinew.face.asset import load_face
from sinew.face.model import FaceModel
from sinew.face.network import load_network, rebase
from sinew.face.pairs import FaceSampler
from sinew.face.performance import Cue, Performance, perform
from sinew.face.playback import play
from sinew.face.recipe import load_recipe
from sinew.face.sampling import random_excitations, random_poses
from sinew.face.simulation import FaceSimulation
from sinew.face.tracking.trackers import open_tracker
from sinew.face.training import fit_network
from sinew_tasks.benchmarks._timing import timed
from sinew_tasks.skills.neck.head_turning import open_neck

_FRAME, _FRAMES, _BATCH = 1 / 30, 120, 512
_VIDEO_FRAMES = 300
_TRIAL_PAIRS, _TRIAL_STEPS = 60, 200


def _one_face(model: FaceModel, device: str) -> float:
    network, face, random = load_network(), FaceSimulation(model, 1, device), np.random.default_rng(0)
    features, pose = network.restore(random.normal(size=(_FRAMES, len(network.rest)))), np.zeros(3)
    face.step(None, _FRAME)

    def copy(row: np.ndarray) -> None:
        rest = network.guess_rest(row, pose)[0]
        face.step(network(rebase(row, rest, network.rest, network.scores), pose), _FRAME)

    return _FRAMES * _FRAME / timed(device, lambda: [copy(row) for row in features])


def _many_faces(model: FaceModel, device: str) -> float:
    faces = FaceSimulation(model, _BATCH, device)
    excitations = random_excitations(model.muscles, _BATCH, np.random.default_rng(0))
    return _BATCH / timed(device, lambda: faces.step(excitations, _FRAME))


def _video(model: FaceModel, device: str) -> dict:
    random, memory, count = np.random.default_rng(1), [], _VIDEO_FRAMES
    keys = np.hstack([random_excitations(model.muscles, 16, random), random_poses(16, random)])
    track = np.column_stack([np.interp(np.linspace(0, 15, count), np.arange(16), column) for column in keys.T])
    cues = (Cue(index * _FRAME, row[:-3], row[-3:], {}) for index, row in enumerate(track))

    def watch(done: int, total: int) -> None:
        memory.append(psutil.Process().memory_info().rss / 2**20)

    with tempfile.TemporaryDirectory() as folder, open_neck(device) as neck:
        clip, copy = Path(folder) / "clip.mp4", Path(folder) / "copy.mp4"
        play(Performance(cues, 1 / _FRAME, count, ()), model, [clip], device=device)
        wall, cpu = time.perf_counter(), time.process_time()
        performance = perform(clip, model.muscles)
        play(performance, model, [copy], device=device, update=watch, open_neck=lambda: nullcontext(neck))
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return {
        "video_frames_per_second": count / wall,
        "video_cpu_ms_per_frame": 1000 * cpu / count,
        "video_second_half_mib": memory[-1] - memory[count // 2],
    }


def _retraining(model: FaceModel, device: str) -> float:
    """Minutes for the default recipe, projected from a few of its pairs and steps."""
    recipe, random, made = load_recipe(), np.random.default_rng(2), []
    sampler = FaceSampler(model, open_tracker(), recipe.picture_size, device)
    rest = sampler.rest().features
    asked = random_excitations(model.muscles, _TRIAL_PAIRS, random), random_poses(_TRIAL_PAIRS, random)
    pairing = timed(device, lambda: made.append(sampler.pairs(*asked)))
    fit_network(made[0], sampler.tracker, model.muscles, rest, replace(recipe, steps=10))
    trial = replace(recipe, steps=_TRIAL_STEPS)
    fitting = timed(device, lambda: fit_network(made[0], sampler.tracker, model.muscles, rest, trial))
    pictures = sum(recipe.pairs) + recipe.others * recipe.pairs[0]
    return (pairing * pictures / _TRIAL_PAIRS + fitting * len(recipe.pairs) * recipe.steps / _TRIAL_STEPS) / 60


def run(device: str) -> dict:
    """The figures. Those that need the tracker's models are left out, with the reason, if they cannot be had."""
    torch.set_num_threads(1)
    model = load_face()
    figures = {
        "ratio": _one_face(model, device),
        "batch": _BATCH,
        "batch_frames_per_second": _many_faces(model, device),
    }
    try:
        open_tracker()
    except SinewError as error:
        return figures | {"video_not_measured": str(error)}
    return figures | _video(model, device) | {"projected_retraining_minutes": _retraining(model, device)}
