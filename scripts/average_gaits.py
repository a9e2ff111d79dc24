"""Average several people's gaits into one teacher. See docs/gaits.md."""

import argparse

import numpy as np

from sinew.errors import SinewError
from sinew.motion.gait.recorded import Gait, load_gait, save_gait


def average(gaits: list[Gait]) -> Gait:
    """The mean of the angles that all have, and of their loads, periods and speeds."""

    def mean(kind: str) -> dict[str, list[float]]:
        names = [name for name in getattr(gaits[0], kind) if all(name in getattr(each, kind) for each in gaits)]
        curves = np.mean([each.curves(kind, names, 100) for each in gaits], axis=0)
        return dict(zip(names, curves.T.round(4).tolist(), strict=True))

    period, speed = np.mean([(each.period, each.speed) for each in gaits], axis=0).round(3).tolist()
    credits = "The mean of: " + " | ".join(each.credits for each in gaits)
    return Gait(credits, period, speed, mean("angles"), {}, mean("loads"))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("gaits", nargs="+", help="built-in names or gait files")
parser.add_argument("-o", "--output", required=True, help="a .json file")
arguments = parser.parse_args()
try:
    save_gait(average([load_gait(each) for each in arguments.gaits]), arguments.output)
except SinewError as error:
    parser.exit(2, f"error: {error}\n")
