"""py-feat (Cheong et al. 2023) as a tracker. Install Sinew's ``py-feat`` extra to use it."""

import importlib
import io
from collections.abc import Iterable, Mapping
from contextlib import redirect_stderr
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError, first_line
from sinew.face.tracking.tables import probability_level, pyfeat_box, pyfeat_pose
from sinew.face.tracking.tracker import Measurement, choose_face

UNITS = tuple(f"AU{n:02}" for n in (1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 17, 20, 23, 24, 25, 26, 28, 43))


def measurements(records: Iterable[Mapping[str, Any]]) -> list[Measurement]:
    """The faces in the rows of a py-feat result, which marks a picture without one by a row of NaN."""
    faces = []
    for record in records:
        cells = {name.lower(): value for name, value in record.items()}
        scores = np.array([cells[unit.lower()] for unit in UNITS], dtype=float)
        if np.isfinite(scores).all() and cells["facescore"] > 0:
            faces.append(Measurement(scores.clip(0, 1), pyfeat_pose(cells), pyfeat_box(cells)))
    return faces


class PyFeat:
    """See ``Tracker``. Its scores are the probabilities that units are present."""

    name, scores, distances, units = "py-feat", UNITS, (), UNITS
    importance = np.ones(len(UNITS))
    unscored: Mapping[str, Mapping[str, float]] = MappingProxyType({})

    def __init__(self, face: int | None = None, device: str = "cpu") -> None:
        import torch

        try:
            feat = importlib.import_module("feat")
        except ImportError:
            raise SinewError(
                "--tracker py-feat: py-feat is not installed. Run: pip install 'py-feat>=2.1.5,<3'"
            ) from None
        try:
            # As a string it takes "cuda", but refuses "cuda:0".
            self._detector = feat.Detectorv1(
                emotion_model=None, identity_model=None, gaze_model=None, device=torch.device(device)
            )
        except (OSError, RuntimeError) as error:
            raise SinewError(
                f"py-feat cannot load its weights ({first_line(error)}). Run it once online, or pass its CSV."
            ) from None
        self._face, self._last, self.most_faces = face, None, 0

    def to_units(self, features: NDArray) -> NDArray:
        return probability_level(features)

    def measure(self, image: NDArray[np.uint8], follow: bool = True) -> Measurement | None:
        import torch

        batch = torch.tensor(image).permute(2, 0, 1)[None]
        with redirect_stderr(io.StringIO()):  # It draws one bar at each call, whatever `progress_bar` says.
            table = self._detector.detect(batch, data_type="tensor", progress_bar=False)
        faces = measurements(table.to_dict("records"))
        self.most_faces = max(self.most_faces, len(faces))
        chosen = choose_face(np.array([face.box for face in faces]), self._face, self._last if follow else None)
        if chosen is None:
            return None
        self._last = faces[chosen].box
        return faces[chosen]
