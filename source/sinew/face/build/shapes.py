"""The shapes that a head can take, as linear modes whose shares are about 1 among people.

Most modes are MakeHuman's. Smooth bumps, with small shares, give what those cannot, and a little asymmetry.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from sinew.cache import derived
from sinew.face.build.template import load_template
from sinew.face.meshes import ramp

_KINDS = [f"{origin}-{sex}" for origin in ("african", "asian", "caucasian") for sex in ("female", "male")]
_AGES = {"child": 0.1, "young": 0.3, "old": 0.2}
_SIZE, _PLACE = ("incr", "decr"), ("up", "down")
# A folder and prefix, a pair of opposite shapes, and the features that have them. {} is l and r together.
_FEATURES = (
    ("head/head", _SIZE, "age fat scale-horiz scale-vert"),
    ("forehead/forehead", _SIZE, "scale-vert temple"),
    ("eyebrows/eyebrows", _PLACE, "trans angle"),
    ("eyes/{}-eye", _SIZE, "scale height1 height2 height3 bag"),
    ("eyes/{}-eye", _PLACE, "trans corner1 corner2 eyefold"),
    ("eyes/{}-eye", ("in", "out"), "trans epicanthus push1 push2"),
    ("cheek/{}-cheek", _SIZE, "bones inner volume"),
    ("nose/nose", _SIZE, "scale-horiz scale-vert scale-depth flaring nostrils-width point-width volume width1 width2"),
    ("nose/nose", _PLACE, "trans point base nostrils-angle"),
    ("mouth/mouth", _SIZE, "scale-horiz scale-vert upperlip-height lowerlip-height upperlip-volume lowerlip-volume"),
    ("mouth/mouth", _SIZE, "upperlip-width lowerlip-width cupidsbow"),
    ("mouth/mouth", _PLACE, "trans"),
    ("chin/chin", _SIZE, "bones height jaw-drop prognathism prominent width"),
)
_OUTLINES = ("oval", "round", "square", "rectangular", "triangular", "invertedtriangular", "diamond")
_FEATURE_SHARE, _OUTLINE_SHARE = 0.4, 0.25
_BUMPS = ((30.0, 2.0, 0.3), (13.0, 1.0, 0.1))
"""Their width and spacing, and the heights of the symmetric and of the opposed ones, all in millimetres."""


def _sculpted() -> dict[str, NDArray]:
    template = load_template()

    def shape(name: str) -> NDArray:
        return np.sum([template.shape(sided) for sided in {name.format(side) for side in "lr"}], axis=0)

    adult = np.mean([shape(f"macrodetails/{kind}-young") for kind in _KINDS], axis=0)
    people = [(shape(f"macrodetails/{kind}-{age}") - adult, share) for kind in _KINDS for age, share in _AGES.items()]
    modes = [share * _in_place(template.chart + offsets, template.chart) for offsets, share in people]
    modes += [_OUTLINE_SHARE * shape(f"head/head-{name}") for name in _OUTLINES]
    for prefix, (more, less), features in _FEATURES:
        for feature in features.split():
            modes.append(
                _FEATURE_SHARE * (shape(f"{prefix}-{feature}-{more}") - shape(f"{prefix}-{feature}-{less}")) / 2
            )
    return {"modes": np.array(modes, np.float32)}


def _in_place(points: NDArray, chart: NDArray) -> NDArray:
    """How ``points`` differ from the ``chart``, once their face has its place and size."""
    face = (chart[:, 2] > -40) & (np.abs(chart[:, 1] + 20) < 90)
    own, wanted = points - points[face].mean(axis=0), chart - chart[face].mean(axis=0)
    return own * np.linalg.norm(wanted[face]) / np.linalg.norm(own[face]) - wanted


def _bumps(chart: NDArray) -> list[NDArray]:
    modes, front = [], ramp(chart[:, 2], -130, -60)
    for width, *heights in _BUMPS:
        for x in np.arange(width / 2, 85, width):
            for y in np.arange(-120, 60, width):
                left, right = (
                    front * np.exp(-((chart[:, :2] - [side * x, y]) ** 2).sum(1) / width**2) for side in (1, -1)
                )
                for sign, height in zip((1, -1), heights, strict=True):
                    modes.append(height * np.outer(left - sign * right, [1, 0, 0]))
                    modes.append(height * np.outer(left + sign * right, [0, 1, 0]))
    return modes


@functools.cache
def shape_modes() -> NDArray[np.float32]:
    """Offsets (K, V, 3) of the template's vertices, in metres. None moves the neck's base or the eyes' middle."""
    template = load_template()
    chart = template.chart
    modes = np.concatenate([derived("head-shapes", (), _sculpted)["modes"], _bumps(chart)], dtype=np.float32)
    modes -= modes[:, template.eye_ring <= 0].mean(axis=1, keepdims=True)
    return modes * (1e-3 * ramp(chart[:, 1:2] + 0.45 * chart[:, 2:], -180, -122)).astype(np.float32)
