"""Perform many motions, and print each one's figures and those of them all.

python scripts/judge_performances.py clips/*.bvh
"""

import argparse
import time
from pathlib import Path

import numpy as np

from sinew import load_body
from sinew.control.imitation.reading import read_reference
from sinew.control.prediction.support import supported_path
from sinew_tasks.launch import Run
from sinew_tasks.performing.runs import perform_all

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("motions", nargs="+", type=Path)
parser.add_argument("--body", default="human")
parser.add_argument("--contact", default="own")
parser.add_argument("--no-search", action="store_true")
arguments = parser.parse_args()

body = supported_path(arguments.body)[0]
model, run = load_body(body), Run(device="cpu", contact=arguments.contact)
references = [read_reference(model, path) for path in arguments.motions]
errors, clock = [], time.process_time()
print("motion\tfinished\tsearched\terror (mm)\tflight (s)\tCPU s a second\treason")
for number, outcome in perform_all(body, references, run, not arguments.no_search):
    figures, spent, clock = outcome.figures(), time.process_time() - clock, time.process_time()
    row = (
        arguments.motions[number].stem,
        figures["finished"],
        outcome.searched,
        round(1000 * outcome.joint_errors.mean()),
    )
    cost = round(spent / outcome.reference.times[-1], 1)
    print(*row, round(figures["flight_seconds"], 2), cost, outcome.reason, sep="\t", flush=True)
    errors += [] if outcome.reason else [outcome.joint_errors.mean()]
print(f"Finished {len(errors)} of {len(references)}, with a mean error of {1000 * np.mean(errors or [np.nan]):.0f} mm.")
