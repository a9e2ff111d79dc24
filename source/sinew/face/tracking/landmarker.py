"""The default tracker: YuNet finds faces, and Google's face landmarker measures one."""

import zipfile
from collections.abc import Iterator
from typing import Any

import cv2
import numpy as np
from ai_edge_litert.interpreter import Interpreter
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from sinew.compute import silenced_stderr
from sinew.face.pose import head_pose
from sinew.face.tracking import furrows
from sinew.face.tracking import landmarker_tables as tables
from sinew.face.tracking.downloads import DETECTOR, LANDMARKER, model_file
from sinew.face.tracking.tracker import Measurement, choose_face

_CROP, _MARGIN = 256, 1.5
_SEARCH_SIDES = (416, 1280)
"""Pictures are searched at the first size, and for small faces at the second."""
_SEARCH_INTERVAL = 8
"""While a followed face stays lost, the slow searches are made only once in this many pictures."""
_MOST_LOST = 60
"""The pictures for which a face lost in a crowd is waited for, before the nearest other is taken."""


def _fields(message: bytes) -> Iterator[tuple[int, Any]]:
    """The numbered fields of a protocol buffer: integers, floats and nested messages."""
    position = 0

    def integer() -> int:
        nonlocal position
        value = shift = 0
        while True:
            byte, position = message[position], position + 1
            value, shift = value | (byte & 127) << shift, shift + 7
            if byte < 128:
                return value

    while position < len(message):
        number, kind = divmod(integer(), 8)
        if kind == 0:
            yield number, integer()
            continue
        size = 4 if kind == 5 else integer()
        body, position = message[position : position + size], position + size
        yield number, np.frombuffer(body, "<f4")[0] if kind == 5 else body


def _average_face(metadata: bytes) -> tuple[NDArray, NDArray, NDArray]:
    """The landmarks that expressions hardly move, their weights, and all 468 on an average face, centred on those."""
    fields = list(_fields(metadata))
    places = np.reshape([value for number, value in _fields(dict(fields)[1]) if number == 3], (-1, 5))[:, :3]
    anchors = [dict(_fields(value)) for number, value in fields if number == 2]
    indices, weights = (np.array([anchor[key] for anchor in anchors]) for key in (1, 2))
    weights = weights / weights.sum()
    return indices, weights, places - weights @ places[indices]


class LiteModel:
    """A TensorFlow Lite model with one input, which gives its outputs flattened."""

    def __init__(self, content: bytes) -> None:
        # LiteRT announces its delegate on the process's stderr, and has no setting to stop it.
        with silenced_stderr():
            self._interpreter = Interpreter(model_content=content, num_threads=1)
            self._interpreter.allocate_tensors()
        self._input = self._interpreter.get_input_details()[0]["index"]
        self._outputs = [output["index"] for output in self._interpreter.get_output_details()]

    def __call__(self, values: NDArray) -> list[NDArray]:
        self._interpreter.set_tensor(self._input, values[None].astype(np.float32))
        self._interpreter.invoke()
        return [self._interpreter.get_tensor(index).ravel() for index in self._outputs]


def _region(box: NDArray, across: NDArray) -> NDArray:
    """The (2, 3) map from the crop to the picture, for a face in ``box`` whose eyes lie along ``across``."""
    cosine, sine = across / max(np.linalg.norm(across), 1e-9) * _MARGIN * (box[2:] - box[:2]).max() / _CROP
    turn = np.array([[cosine, -sine], [sine, cosine]])
    return np.column_stack([turn, (box[:2] + box[2:]) / 2 - turn @ [_CROP / 2, _CROP / 2]])


def _bounds(points: NDArray) -> NDArray:
    return np.concatenate([points[:, :2].min(axis=0), points[:, :2].max(axis=0)])


class Landmarker:
    """See ``Tracker``. ``landmarks`` holds the last face's 478 points: pixels right and down, and depth."""

    name, scores, units, unscored = "landmarker", tables.SCORES, tuple(tables.UNITS), tables.UNSCORED
    distances = (*tables.DISTANCES, *furrows.NAMES)
    importance = np.array([tables.importance(name) for name in (*scores, *distances)])

    def __init__(self, face: int | None = None) -> None:
        with zipfile.ZipFile(model_file(LANDMARKER)) as bundle:
            self._locate = LiteModel(bundle.read("face_landmarks_detector.tflite"))
            self._score = LiteModel(bundle.read("face_blendshapes.tflite"))
            indices, weights, average = _average_face(bundle.read("geometry_pipeline_metadata_landmarks.binarypb"))
        self._anchors = indices, weights, average[indices]
        self._furrows = furrows.Furrows(np.asarray(KDTree(average).query(average * [-1, 1, 1])[1]))
        cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)  # pyright: ignore[reportAttributeAccessIssue]
        self._detector = cv2.FaceDetectorYN.create(str(model_file(DETECTOR)), "", (320, 320), 0.7)
        self._face, self._lost, self.most_faces = face, 0, 0
        self.landmarks: NDArray | None = None
        names = (*self.scores, *self.distances)
        self._unit_matrix = np.array([[(n in parts) / len(parts) for parts in tables.UNITS.values()] for n in names])
        self._unit_matrix[names.index("lip_gap")] /= tables.FULL_LIP_GAP

    def to_units(self, features: NDArray) -> NDArray:
        return np.clip(features @ self._unit_matrix, 0, 1)

    def measure(self, image: NDArray[np.uint8], follow: bool = True) -> Measurement | None:
        if not follow:
            self.landmarks, self._lost = None, 0
        points = None if self.landmarks is None or self._lost else self._refine(image, self.landmarks)
        points = self._search(image) if points is None else points
        if points is None:
            self._lost += 1
            return None
        self.landmarks, self._lost = points, 0
        return self._describe(image, points)

    def _describe(self, image: NDArray[np.uint8], points: NDArray) -> Measurement:
        indices, weights, average = self._anchors
        upright = points * [1, -1, -1]
        upright = upright - weights @ upright[indices]
        rotation = Rotation.align_vectors(upright[indices], average, weights)[0].as_matrix()
        frontal = upright @ rotation
        frontal *= (weights @ (average**2).sum(axis=1)) / (weights @ (frontal[indices] * average).sum(axis=1))
        distances = [frontal[first, axis] - frontal[second, axis] for first, second, axis in tables.DISTANCES.values()]
        # The scores are not quite the same for a face turned in the picture's plane, so it is levelled first.
        turn = _region(_bounds(points), points[263, :2] - points[33, :2])[:, :2]
        scores = self._score(points[list(tables.SCORED_LANDMARKS), :2] @ turn)[0][1:]
        features = np.concatenate([scores, distances, self._furrows(image, points, frontal)])
        return Measurement(features, head_pose(rotation), _bounds(points))

    def _points(self, image: NDArray, region: NDArray) -> NDArray | None:
        scale = np.linalg.norm(region[:, 0])
        shrink = max(int(scale / 1.5), 1)
        if shrink > 1:
            image = cv2.resize(image, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        crop = cv2.warpAffine(image, region / shrink, (_CROP, _CROP), flags=flags, borderMode=cv2.BORDER_REPLICATE)
        points, presence, _ = self._locate(crop * np.float32(1 / 255))
        points = points.reshape(-1, 3).astype(float)
        if not presence[0] > 0:
            return None
        return np.column_stack([points[:, :2] @ region[:, :2].T + region[:, 2], points[:, 2] * scale])

    def _refine(self, image: NDArray, guess: NDArray) -> NDArray | None:
        """Landmarks from a crop around ``guess``, and again if the face turns out to lie well away from it."""
        for _ in range(2):
            box = _bounds(guess)
            points = self._points(image, _region(box, guess[263, :2] - guess[33, :2]))
            if points is None or np.abs(_bounds(points) - box).max() < 0.08 * (box[2:] - box[:2]).max():
                break
            guess = points
        return points  # pyright: ignore[reportPossiblyUnboundVariable]

    def _search(self, image: NDArray) -> NDArray | None:
        small, large = _SEARCH_SIDES
        tries = [(small, 0), (large, 0), (small, 1), (small, 3), (small, 2)]
        if self._face is not None:
            tries = tries[1:]
        for side, quarter_turns in tries[: 1 if self._lost % _SEARCH_INTERVAL else None]:
            boxes, across = self._detect(image, side, quarter_turns)
            self.most_faces = max(self.most_faces, len(boxes))
            last = None if self.landmarks is None else _bounds(self.landmarks)
            chosen = choose_face(boxes, self._face, last)
            if chosen is None:
                continue
            # In a crowd, a face far from the lost one is someone else's.
            wary = self.most_faces > 1 and self._lost < _MOST_LOST
            if wary and last is not None and np.abs(boxes[chosen] - last).max() > last[2] - last[0]:
                continue
            points = self._points(image, _region(boxes[chosen], across[chosen]))
            if points is not None and (points := self._refine(image, points)) is not None:
                return points
        return None

    def _detect(self, image: NDArray, side: int, quarter_turns: int) -> tuple[NDArray, NDArray]:
        """Boxes (n, 4) and the directions from right eye to left (n, 2), in the picture's own pixels."""
        scale = min(side / max(image.shape[:2]), 2.0)
        size = [max(round(length * scale), 1) for length in image.shape[1::-1]]
        turned = np.rot90(cv2.resize(image, size, interpolation=cv2.INTER_AREA)[..., ::-1], quarter_turns)
        height, width = turned.shape[:2]
        padded = np.pad(turned, ((0, max(64 - height, 0)), (0, max(64 - width, 0)), (0, 0)))
        self._detector.setInputSize(padded.shape[1::-1])
        found = self._detector.detect(np.ascontiguousarray(padded))[1]
        points = np.zeros((0, 4, 2)) if found is None else found[:, :8].reshape(-1, 4, 2).astype(float)
        points[:, 1] += points[:, 0]
        for _ in range(quarter_turns):
            points, height, width = np.stack([height - points[..., 1], points[..., 0]], axis=-1), width, height
        points /= scale
        return np.hstack([points[:, :2].min(axis=1), points[:, :2].max(axis=1)]), points[:, 3] - points[:, 2]
