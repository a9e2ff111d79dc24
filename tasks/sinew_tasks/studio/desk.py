"""What the controllers share: the message line, one long job at a time, and what is on show."""

import os
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.graphics.figure import Figure
from sinew.graphics.scene import Shape
from sinew_tasks.studio.controls import typed_path

Job = Generator[str, None, None]
"""Long work in short steps. Each yields a line for the user, and the simulation runs between them."""


@dataclass(frozen=True, eq=False)
class Sight:
    """N instances at one moment: ``poses`` (N, C), ``activations`` and ``forces`` (N, M) from 0 to 1, ``origins``."""

    figure: Figure
    poses: NDArray
    activations: NDArray
    forces: NDArray
    origins: NDArray
    props: tuple[Shape, ...] = ()


@dataclass(frozen=True)
class Viewing:
    """How a sight is shown. The camera follows the chosen ``instance`` if ``follow`` is set."""

    instance: int = 0
    follow: bool = True
    color: str = "activation"
    layers: tuple[str, ...] = ("bones", "muscles")


class Desk:
    """The shared state.

    Attributes:
        folder: Where every output must lie; None allows any place.
        forms: Rises whenever a panel's controls change, so that front ends draw them afresh.
        capture: Asks the host to save its viewport's next picture at a path; None if the host has no renderer.
    """

    def __init__(self, device: str | None = None, folder: Path | None = None) -> None:
        self.device, self.folder, self.message, self.forms = device, folder and folder.resolve(), "", 0
        self.sight: Sight | None = None
        self.viewing = Viewing()
        self.job: Job | None = None
        self.capture: Callable[[Path], None] | None = None

    @property
    def instance(self) -> int:
        """The chosen instance, among those on show."""
        return min(self.viewing.instance, len(self.sight.poses) - 1) if self.sight else 0

    def output(self, text: str, what: str) -> Path:
        """Where to write ``what``, given the name that the user typed."""
        name = typed_path(text, what)
        if self.folder is None:
            return Path(name)
        path = Path(os.path.realpath(self.folder / name))
        # After a loop of links, realpath leaves the later ones in place.
        if self.folder not in path.parents or any(map(os.path.islink, (path, *path.parents))):
            raise SinewError(f"{name}: the studio writes only within {self.folder}. To change that, use --folder.")
        return path

    def start(self, job: Job) -> None:
        """Begin a long job."""
        if self.job is not None:
            raise SinewError("Wait for the work in hand to finish, or cancel it.")
        self.job = job

    def cancel(self) -> None:
        """Drop the long job, if there is one. It leaves no part of a file."""
        job, self.job = self.job, None
        if job is not None:
            job.close()
            self.message = "Cancelled."
