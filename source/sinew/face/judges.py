"""Other people's models, which measure the person and the head and take no part in training or copying."""

import importlib
from pathlib import Path

import cv2
import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError, first_line
from sinew.face.tracking.landmarker import LiteModel
from sinew.files import check_input

JUDGE_MODEL = Path("/usr/share/dlib/shape_predictor_68_face_landmarks.dat")
_MAX_BYTES = 64 * 2**20
_SIDE, _MARGIN = 64, 10


class Judge:
    """dlib's face detector and 68 landmarks (Kazemi and Sullivan 2014)."""

    measures = ("mouth_opening", "mouth_width", "brow_height")

    def __init__(self) -> None:
        try:
            dlib = importlib.import_module("dlib")
            self._detect, self._mark = dlib.get_frontal_face_detector(), dlib.shape_predictor(str(JUDGE_MODEL))
        except (ImportError, RuntimeError):
            raise SinewError(
                f"The second tracker needs the dlib package and {JUDGE_MODEL} (Debian's libdlib-data)."
            ) from None

    def landmarks(self, image: NDArray[np.uint8]) -> NDArray | None:
        """Those of the largest face, (68, 2) in pixels."""
        grey = np.ascontiguousarray(image[..., 1])
        boxes = self._detect(grey)
        if not boxes:
            return None
        return np.array([(p.x, p.y) for p in self._mark(grey, max(boxes, key=lambda box: box.area())).parts()], float)

    def __call__(self, image: NDArray[np.uint8]) -> NDArray:
        """``measures`` over the distance between the eyes' outer corners; NaN if there is no face."""
        if (points := self.landmarks(image)) is None:
            return np.full(3, np.nan)
        ends = [(points[61:64], points[65:68]), (points[[48]], points[[54]]), (points[17:27], points[[36, 39, 42, 45]])]
        spans = [np.linalg.norm(one.mean(axis=0) - other.mean(axis=0)) for one, other in ends]
        return np.array(spans) / np.linalg.norm(points[36] - points[45])


class EmotionJudge:
    """The classifier in the ``fer`` package, given the ``path`` of its ``emotion_model_quantized.tflite``."""

    labels = ("angry", "disgust", "fear", "happy", "sad", "surprise", "neutral")

    def __init__(self, path: str | Path) -> None:
        content = check_input(path, _MAX_BYTES).read_bytes()
        try:
            self._model = LiteModel(content)
            if self._model(np.zeros((_SIDE, _SIDE, 1)))[0].shape != (len(self.labels),):
                raise ValueError("its output is wrong")
        except (ValueError, RuntimeError) as error:
            raise SinewError(f"{path}: not the fer package's .tflite model ({first_line(error)}).") from None

    def __call__(self, image: NDArray[np.uint8], box: NDArray) -> NDArray:
        """The probabilities of ``labels`` for the face in ``box``, which is squared and widened as ``fer`` does."""
        side, grey = int((box[2:] - box[:2]).max()) + 2 * _MARGIN, cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        face = cv2.getRectSubPix(grey, (side, side), ((box[:2] + box[2:]) / 2).tolist())
        return self._model(cv2.resize(face, (_SIDE, _SIDE))[..., None] / 127.5 - 1)[0]

    def agreement(self, person: NDArray, head: NDArray) -> dict[str, dict[str, float]]:
        """For each label: the frames that score the person over 0.5, and the share in which it is the head's top."""
        sure = {label: head[person[:, at] > 0.5].argmax(axis=1) == at for at, label in enumerate(self.labels)}
        return {label: {"frames": len(same), "agreed": float(same.mean())} for label, same in sure.items() if len(same)}
