"""The expression that a skill is to copy."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.face.asset import load_face
from sinew.face.performance import Options, perform
from sinew.files import CONFIG

STORED = CONFIG / "face" / "greeting.csv"
"""What the tracker and the transfer network made of a woman who raises her brows and then smiles."""
SHORTEST, LONGEST = 1.5, 10.0
"""In seconds. A shorter expression, such as a photo's, is held, and a longer one is cut."""
ONSET = 0.4
"""The seconds in which the face leaves its rest."""


@dataclass(frozen=True, eq=False)
class Copied:
    """The ``excitations`` (T, M) of the face's muscles at ``times`` (T,), in seconds, and the reader's ``warnings``."""

    times: Array
    excitations: Array
    warnings: tuple[str, ...]

    def every(self, step: float) -> Array:
        """The excitations (S, M) at even steps of so many seconds, starting from rest."""
        times = step * np.arange(round(max(self.times[-1], SHORTEST) / step) + 1)
        levels = np.stack([np.interp(times, self.times, each) for each in self.excitations.T], axis=1)
        return levels * np.minimum(times / ONSET, 1.0)[:, None]


@cache
def copy_expression(source: str) -> Copied:
    """That of anything that ``sinew face`` reads, or with no ``source`` the stored one."""
    rollout = perform(source or STORED, load_face().muscles, Options(seconds=LONGEST))
    times, excitations = zip(*((cue.time, cue.excitation) for cue in rollout.cues), strict=True)
    return Copied(np.array(times), np.array(excitations), tuple(rollout.warnings))
