"""The covariance matrix adaptation evolution strategy, CMA-ES (Hansen and Ostermeier 2001), and its checkpoint."""

import logging
import math
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.files import atomic_path, check_input
from sinew.formats.archive import check_sums, set_aside

MAX_BYTES = 2**22


def _previous(path: Path) -> Path:
    return path.with_name(f"{path.name}.previous")


@dataclass
class Evolution:
    """A Gaussian over P parameters that moves towards lower cost.

    Args:
        mean: The best guess, (P,).
        step: The spread, by which the root of ``covariance`` (P, P) is multiplied.
        paths: The recent moves of the mean, whitened and as they were, (2, P).
    """

    mean: Array
    step: float
    covariance: Array
    paths: Array
    generation: int = 0

    @classmethod
    def around(cls, mean: Array, step: float) -> "Evolution":
        return cls(np.array(mean, dtype=float), step, np.eye(len(mean)), np.zeros((2, len(mean))))

    def ask(self, count: int, seed: int = 0) -> Array:
        """This generation's candidates, (count, P). The state and ``seed`` decide them, so a run resumes exactly."""
        normal = np.random.default_rng(self.generation + (seed << 32)).standard_normal((count, len(self.mean)))
        return self.mean + self.step * normal @ np.linalg.cholesky(self.covariance).T

    def tell(self, candidates: Array, costs: Array) -> None:
        """Learn from the ``costs`` (K,) of ``candidates`` (K, P), and move on a generation. NaN ranks last."""
        size, parents = len(self.mean), len(costs) // 2
        weights = math.log(parents + 0.5) - np.log(np.arange(1, parents + 1))
        weights /= weights.sum()
        mass = 1 / np.square(weights).sum()
        moves = (candidates[np.argsort(costs)[:parents]] - self.mean) / self.step
        move, (variances, axes) = weights @ moves, np.linalg.eigh(self.covariance)
        rates = np.array([[(mass + 2) / (size + mass + 5)], [(4 + mass / size) / (size + 4 + 2 * mass / size)]])
        whitened = axes @ (move @ axes / np.sqrt(variances))
        self.paths = (1 - rates) * self.paths + np.sqrt(rates * (2 - rates) * mass) * np.stack([whitened, move])
        rank_one = 2 / ((size + 1.3) ** 2 + mass)
        rank_many = min(1 - rank_one, 2 * (mass - 2 + 1 / mass) / ((size + 2) ** 2 + mass))
        self.covariance = (
            (1 - rank_one - rank_many) * self.covariance
            + rank_one * np.outer(self.paths[1], self.paths[1])
            + rank_many * (moves.T * weights) @ moves
        )
        self.mean, self.generation = self.mean + self.step * move, self.generation + 1
        damping = 1 + rates[0, 0] + 2 * max(0.0, math.sqrt((mass - 1) / (size + 1)) - 1)
        excess = np.linalg.norm(self.paths[0]) / (math.sqrt(size) * (1 - 1 / (4 * size))) - 1
        self.step *= math.exp(min(1.0, rates[0, 0] / damping * excess))

    def save(self, path: str | Path) -> None:
        """Write an ``.npz`` checkpoint, and keep the one that it replaces as ``.npz.previous``."""
        path = Path(path)
        if path.exists():
            with atomic_path(_previous(path)) as scratch:
                shutil.copyfile(path, scratch)
        else:
            _previous(path).unlink(missing_ok=True)
        with atomic_path(path) as scratch:
            np.savez(scratch, **asdict(self))

    @classmethod
    def load(cls, path: str | Path, size: int) -> "Evolution":
        """Read the checkpoint of a search over ``size`` parameters. A damaged one gives way to the one before it."""
        source = path = Path(path)
        try:
            state = cls._read(path)
        except SinewError as error:
            try:
                state = cls._read(source := _previous(path))
            except SinewError:
                raise error from None
            if not path.exists():
                raise
        if (state.mean.shape, state.covariance.shape, state.paths.shape) != ((size,), (size, size), (2, size)):
            raise SinewError(f"{source}: not of a search over {size} parameters. Name another output.")
        if source != path:
            kept = set_aside(path)
            source.rename(path)
            message = "%s is damaged, so the search goes on from generation %d. Kept as %s."
            logging.getLogger(__name__).warning(message, path, state.generation, kept.name)
        return state

    @classmethod
    def _read(cls, path: Path) -> "Evolution":
        check_input(path, MAX_BYTES)
        try:
            check_sums(path)
            with path.open("rb") as stream, np.load(stream) as file:
                return cls(
                    file["mean"], float(file["step"]), file["covariance"], file["paths"], int(file["generation"])
                )
        except PermissionError:
            raise
        except Exception:  # A damaged archive can raise nearly anything.
            raise SinewError(f"{path}: cannot resume: damaged. Restore it, or delete it to start afresh.") from None
