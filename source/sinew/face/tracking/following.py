"""Following one face through frames that list several, in any order and with gaps."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from sinew.face.tracking.tracker import choose_face

MAX_FACES = 1000
NOBODY = -1
_OTHER_ID = 0.5
"""What a change of id costs, against the root of a move in face widths. Trackers swap ids more than people leap."""


def pick(faces: NDArray, boxes: NDArray, number: int | None) -> int:
    """Which of one frame's ``faces``, which are rows of ``boxes``, is ``number`` from the left or the largest."""
    chosen = choose_face(boxes[faces], number, None)
    return NOBODY if chosen is None else int(faces[chosen])


def follow(frames: Sequence[NDArray], boxes: NDArray, ids: NDArray | None, number: int | None) -> list[int]:
    """One person's row in each frame, or ``NOBODY``.

    The person is picked in the first frame that shows as many faces as most do, and followed both ways from there.

    Args:
        frames: The rows of the faces in each frame. One has ``number`` at least.
        boxes: Each row's left, top, right and bottom, (rows, 4); all 0 if unknown.
        ids: The tracker's own numbers for the faces, (rows,).
    """
    counts = np.array([len(faces) for faces in frames])
    usual = max(np.sort(counts[counts > 0])[np.count_nonzero(counts) // 2], number or 1)
    start = int((counts >= usual).argmax())
    row = pick(frames[start], boxes, number)
    seen, centers = np.concatenate(frames), (boxes[:, :2] + boxes[:, 2:]) / 2
    width = np.median(np.abs(boxes[seen, 2] - boxes[seen, 0])) or np.ptp(centers[seen, 0]) / 2

    def onwards(later: Sequence[NDArray]) -> Iterator[int]:
        # Everyone's last row, with the person first: a face that is nearer to someone else is theirs.
        people = np.array([row, *frames[start][frames[start] != row]])
        for faces in later:
            moves = np.linalg.norm(centers[people, None] - centers[faces], axis=2) / (width or 1)
            renamed = np.full(moves.shape, usual > 1) if ids is None else ids[people, None] != ids[faces]
            who, which = linear_sum_assignment(np.sqrt(moves) + _OTHER_ID * renamed)
            same = ~(renamed & ((moves > 1) | (width == 0)))[who, which]
            people[who[same]] = faces[which[same]]
            people = np.append(people, np.delete(faces, which[same]))[:MAX_FACES]
            yield int(people[0]) if 0 in who[same] else NOBODY

    return [*reversed([*onwards(frames[:start][::-1])]), row, *onwards(frames[start + 1 :])]
