"""Tune the Song-Geyer reflex walker by CMA-ES. Run it again to go on from the checkpoint beside the output."""

import argparse
from pathlib import Path

import numpy as np

from sinew.anatomy.library import load_body
from sinew.control.evolution import Evolution
from sinew.control.reflex.parameters import load_reflexes, save_reflexes
from sinew.errors import SinewError
from sinew.files import check_output
from sinew_tasks.locomotion.walk.reflex_rollout import open_reflex_walk
from sinew_tasks.locomotion.walk.reflex_tuning import evolve, searched

CREDITS = "Tuned by Sinew for {} from Seungmoon Song's parameters in stanfordnmbl/osim-rl (Stanford NMBL Group, MIT)."
RANGES = {"generations": (1, 100_000), "seconds": (1.0, 60.0), "num_envs": (8, 4096), "step": (0.001, 1.0)}


def main(given: argparse.Namespace) -> None:
    """Refuse bad input, then search, writing the mean and the checkpoint after each generation."""
    for name, (low, high) in RANGES.items():
        if not low <= getattr(given, name) <= high:
            raise SinewError(f"--{name.replace('_', '-')} {getattr(given, name)}: must be from {low} to {high}.")
    checkpoint = check_output(given.output, (".json",)).with_suffix(".npz")
    body, start = load_body(given.body), load_reflexes(given.start)
    scales = searched(body)
    fresh = Evolution.around(np.array([start[name] / scale for name, scale in scales.items()]), given.step)
    search = Evolution.load(checkpoint, len(scales)) if checkpoint.exists() else fresh
    if search.generation >= given.generations:
        print(f"{checkpoint} has had {search.generation} generations. Raise --generations to go on.")
        return
    with open_reflex_walk(given.body, start, given.num_envs, device=given.device) as walk:
        for figures in evolve(walk, search, given.seconds, given.generations):
            tuned = dict(zip(scales, (search.mean * list(scales.values())).tolist(), strict=True))
            save_reflexes(start | tuned, CREDITS.format(body.name), given.output)
            search.save(checkpoint)
            print(f"generation {search.generation}:", *(f"{name} {value:.3f}" for name, value in figures.items()))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("-o", "--output", type=Path, default=Path("reflexes.json"))
parser.add_argument("--body", default="walker_planar")
parser.add_argument("--start", default="walker_planar", help="a name in config/reflexes, or a file")
parser.add_argument("--generations", type=int, default=100, help="the total for the run")
parser.add_argument("--seconds", type=float, default=4.0, help="of each episode")
parser.add_argument("--num-envs", type=int, default=64, help="candidates in a generation")
parser.add_argument("--step", type=float, default=0.1, help="the first spread, in units of each parameter's scale")
parser.add_argument("--device")
try:
    main(parser.parse_args())
except SinewError as error:
    parser.exit(2, f"error: {error}\n")
