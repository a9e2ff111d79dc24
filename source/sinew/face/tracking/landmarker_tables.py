"""What the inputs and outputs of Google's face landmarker mean, and how Sinew reads them as action units."""


def _sides(*names: str) -> tuple[str, ...]:
    return tuple(name + side for name in names for side in ("Left", "Right"))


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
}
"""Two landmarks and an axis of the head, along which the first lies so many centimetres beyond the second."""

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
FULL_LIP_GAP = 2.0
"""The centimetres between the lips at which AU25 is 1."""
