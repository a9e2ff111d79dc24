"""Resizing a body together with its muscles and ligaments."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.by_name import ByName
from sinew.anatomy.scaling import lowest_point, standing_on, stretch_bones
from sinew.muscle.paths import MusclePaths


def scale_body(body: Body, factors: Mapping[str, ArrayLike]) -> Body:
    """The body with bones stretched along their x, y and z by ``factors``, and as heavy as their new volume."""
    every = ByName(f"{body.name} has no bone", ((name, np.ones(3)) for name in (*body.bone_index, GROUND)))
    for name, factor in factors.items():
        every[name] *= np.asarray(factor, float)
    scaled = stretch_bones(body, every)
    paths = (MusclePaths(each, 1, "cpu").place([each.default_pose]) for each in (body, scaled))
    before, after = (each.lengths.numpy()[0].astype(float).clip(1e-9) for each in paths)
    ratios = after / before
    # A path that moved but kept its length differs only by the kernels' rounding.
    ratios = np.where(np.abs(ratios - 1) < 1e-5, 1.0, ratios).tolist()
    muscles = [
        replace(
            each, optimal_fiber_length=each.optimal_fiber_length * k, tendon_slack_length=each.tendon_slack_length * k
        )
        for each, k in zip(scaled.muscles, ratios, strict=False)
    ]
    bands = zip(scaled.ligaments, ratios[len(muscles) :], strict=True)
    ligaments = [replace(each, rest_length=each.rest_length * k) for each, k in bands]
    return standing_on(replace(scaled, muscles=tuple(muscles), ligaments=tuple(ligaments)), lowest_point(body))
