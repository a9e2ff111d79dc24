"""Run the Song-Geyer reflex walker: print its figures, and record it as a teacher, a film or a table."""

import argparse
import dataclasses
from pathlib import Path

from sinew.control.reflex.parameters import load_reflexes
from sinew.errors import SinewError
from sinew.files import check_output
from sinew.motion.gait.bands import read_bands
from sinew.motion.gait.recorded import save_gait
from sinew.render.outputs import RECORDING_SUFFIXES, save_recording
from sinew_tasks.launch import Run
from sinew_tasks.locomotion.comparison import compare
from sinew_tasks.locomotion.walk.reflex_rollout import open_reflex_walk
from sinew_tasks.locomotion.walk.reflex_teacher import record_reflexes, steady_gait
from sinew_tasks.rollout.play import UNSEEN_SEED

MAX_INSTANCE_SECONDS = 20_000


def main(given: argparse.Namespace) -> None:
    """Refuse bad input, then walk and write."""
    Run(num_envs=given.num_envs, seconds=given.seconds, seed=given.seed)
    if given.num_envs * given.seconds > MAX_INSTANCE_SECONDS:
        raise SinewError(f"--num-envs times --seconds is over the limit of {MAX_INSTANCE_SECONDS}.")
    outputs = [check_output(path, (".json", *RECORDING_SUFFIXES)) for path in given.output]
    parameters, person = load_reflexes(given.reflexes), read_bands(*given.person) if given.person else None
    with open_reflex_walk(given.body, parameters, given.num_envs, given.seed, given.device) as walk:
        run, coordinates = record_reflexes(walk, given.seconds, lab=True), list(walk.controller.gait.angles)
    matches = {f"r of {name}": r for name, r in compare(run.trace, person).r.items()} if person else {}
    for name, value in (run.trace.figures() | matches).items():
        print(f"{name:<34}{value:.4g}")
    arrays = {name: getattr(run.recording, name)[:, :1] for name in ("poses", "activations", "forces")}
    first = dataclasses.replace(run.recording, **arrays, origins=run.recording.origins[:1])
    for path in outputs:
        if path.suffix.lower() == ".json":
            save_gait(steady_gait(run, coordinates), path)
        else:
            save_recording(first, path)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--body", default="walker_planar")
parser.add_argument("--reflexes", default="walker_planar", help="a name in config/reflexes, or a file")
parser.add_argument("--num-envs", type=int, default=64)
parser.add_argument("--seconds", type=float, default=20.0)
parser.add_argument("--seed", type=int, default=UNSEEN_SEED)
parser.add_argument("--device")
parser.add_argument("--person", nargs=3, metavar=("OSIM", "ANGLES", "FORCES"), help="a recording to correlate with")
parser.add_argument(
    "-o", "--output", type=Path, action="append", default=[], help="a .json gait, or a recording of the first instance"
)
try:
    main(parser.parse_args())
except SinewError as error:
    parser.exit(2, f"error: {error}\n")
