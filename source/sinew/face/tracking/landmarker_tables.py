"""What the inputs and outputs of Google's face landmarker mean, and how Sinew reads them as action units."""

import re
from collections.abc import Mapping


def _sides(*names: str) -> tuple[str, ...]:
    return tuple(name + side for name in names for side in ("Left", "Right"))


def _pair(name: str, left: tuple[int, int], right: tuple[int, int], axis: int) -> dict[str, tuple[int, int, int]]:
    return {f"{name}_l": (*left, axis), f"{name}_r": (*right, axis)}


SCORES = (
    *(*_sides("browDown"), "browInnerUp", *_sides("browOuterUp"), "cheekPuff", *_sides("cheekSquint", "eyeBlink")),
    *_sides("eyeLookDown", "eyeLookIn", "eyeLookOut", "eyeLookUp", "eyeSquint", "eyeWide"),
    *("jawForward", "jawLeft", "jawOpen", "jawRight", "mouthClose", *_sides("mouthDimple", "mouthFrown")),
    *("mouthFunnel", "mouthLeft", *_sides("mouthLowerDown", "mouthPress"), "mouthPucker", "mouthRight"),
    *("mouthRollLower", "mouthRollUpper", "mouthShrugLower", "mouthShrugUpper"),
    *_sides("mouthSmile", "mouthStretch", "mouthUpperUp", "noseSneer"),
)
"""The scoring model's outputs, after its first, which stands for a neutral face."""

# fmt: off
SCORED_LANDMARKS = (
    0, 1, 4, 5, 6, 7, 8, 10, 13, 14, 17, 21, 33, 37, 39, 40, 46, 52, 53, 54, 55, 58, 61, 63, 65, 66, 67, 70, 78, 80, 81,
    82, 84, 87, 88, 91, 93, 95, 103, 105, 107, 109, 127, 132, 133, 136, 144, 145, 146, 148, 149, 150, 152, 153, 154,
    155, 157, 158, 159, 160, 161, 162, 163, 168, 172, 173, 176, 178, 181, 185, 191, 195, 197, 234, 246, 249, 251, 263,
    267, 269, 270, 276, 282, 283, 284, 285, 288, 291, 293, 295, 296, 297, 300, 308, 310, 311, 312, 314, 317, 318, 321,
    323, 324, 332, 334, 336, 338, 356, 361, 362, 365, 373, 374, 375, 377, 378, 379, 380, 381, 382, 384, 385, 386, 387,
    388, 389, 390, 397, 398, 400, 402, 405, 409, 415, 454, 466, *range(468, 478),
)
# fmt: on
"""The landmarks that the scoring model takes."""

DISTANCES = {
    "mouth_width": (291, 61, 0),
    "lip_gap": (13, 14, 1),
    "upper_lip_drop": (168, 13, 1),
    "chin_drop": (168, 152, 1),
    "upper_lip_thickness": (0, 13, 1),
    "lower_lip_thickness": (14, 17, 1),
    "nose_width": (358, 129, 0),
    "brow_gap": (336, 107, 0),
    "corner_drop_l": (362, 291, 1),
    "corner_drop_r": (133, 61, 1),
    "nostril_drop_l": (362, 358, 1),
    "nostril_drop_r": (133, 129, 1),
    "inner_brow_l": (336, 362, 1),
    "inner_brow_r": (107, 133, 1),
    "outer_brow_l": (334, 263, 1),
    "outer_brow_r": (105, 33, 1),
    "lid_gap_l": (386, 374, 1),
    "lid_gap_r": (159, 145, 1),
    "philtrum": (2, 0, 1),
    "chin_height": (17, 152, 1),
    "nose_drop": (6, 2, 1),
    "upper_lip_forward": (0, 2, 2),
    "lower_lip_forward": (17, 2, 2),
    "mouth_aside": (13, 2, 0),
    "chin_aside": (152, 2, 0),
    **_pair("brow_head", (285, 6), (55, 6), 1),
    **_pair("brow_arch", (282, 6), (52, 6), 1),
    **_pair("brow_tail", (276, 6), (46, 6), 1),
    **_pair("lower_lid", (374, 6), (145, 6), 1),
    **_pair("cheek", (330, 6), (101, 6), 1),
    **_pair("corner_out", (291, 2), (2, 61), 0),
    **_pair("corner_lift", (291, 13), (61, 13), 1),
    **_pair("corner_back", (13, 291), (13, 61), 2),
    **_pair("upper_lip_side", (2, 269), (2, 39), 1),
    **_pair("lip_gap_side", (310, 318), (80, 88), 1),
}
"""Two landmarks and an axis of the head, along which the first lies so many centimetres beyond the second.

New ones go last: a network reads as many features as there were when it was trained.
"""

UNITS = {
    "AU01": ("browInnerUp",),
    "AU02": _sides("browOuterUp"),
    "AU04": _sides("browDown"),
    "AU05": _sides("eyeWide"),
    "AU06": _sides("cheekSquint"),
    "AU07": _sides("eyeSquint"),
    "AU09": _sides("noseSneer"),
    "AU10": _sides("mouthUpperUp"),
    "AU12": _sides("mouthSmile"),
    "AU14": _sides("mouthDimple"),
    "AU15": _sides("mouthFrown"),
    "AU17": ("mouthShrugLower",),
    "AU20": _sides("mouthStretch"),
    "AU23": _sides("mouthPress"),
    "AU25": ("lip_gap",),
    "AU26": ("jawOpen",),
    "AU45": _sides("eyeBlink"),
}
"""The features whose mean is each unit."""
UNSCORED: Mapping[str, Mapping[str, float]] = {
    "AU01": {"frontalis_medialis": 1.0},
    "AU02": {"frontalis_lateralis": 1.0},
    "AU04": {"corrugator_supercilii": 0.7, "depressor_supercilii": 0.5},
    "AU06": {"orbicularis_oculi_orbitalis": 1.0},
    "AU09": {"levator_labii_superioris_alaeque_nasi": 1.0},
    "AU14": {"buccinator": 1.0},
    "AU15": {"depressor_anguli_oris": 1.0},
    "AU17": {"mentalis": 1.0},
    "AU20": {"risorius": 1.0},
}
"""The units whose scores hardly move, or follow a build or a blink, and the muscles that they are read from instead."""
FULL_LIP_GAP = 2.0
"""The centimetres between the lips at which AU25 is 1."""

_IMPORTANCE = {
    "mouth_width": 6,
    "lip_gap": 6,
    "glabella": 3,
    "inner_brow_hair": 1.5,
    "outer_brow_hair": 1.5,
    "inner_brow": 2,
    "outer_brow": 2,
}
_IMPORTANCE |= {"jawOpen": 4, "eyeBlink": 3, "mouthSmile": 2, "brow_arch": 1.5, "brow_head": 1.5, "fringe": 0}


def importance(feature: str) -> float:
    """How much it matters that the head matches a feature: most for those that anyone would notice."""
    kind = re.sub("(Left|Right|_l|_r)$", "", feature)
    return _IMPORTANCE.get(kind, 1 if feature in SCORES else 0.5 if feature in DISTANCES else 0.25)
