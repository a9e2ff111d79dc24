"""Resizing a body together with its muscles and ligaments."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sinew.anatomy.body import GROUND, Body
from sinew.anatomy.kinematics import Array
from sinew.anatomy.scaling import lowest_point, standing_on, stretch_bones
from sinew.muscle.paths import MusclePaths


def _path_lengths(body: Body) -> Array:
    paths = MusclePaths(body, 1, "cpu")
    paths.pose.assign(body.default_pose[None].astype(np.float32))
    paths.update()
    return paths.lengths.numpy()[0].astype(float).clip(1e-9)


def scale_body(body: Body, factors: Mapping[str, ArrayLike]) -> Body:
    """The body with bones stretched along their x, y and z by ``factors``, and as heavy as their new volume."""
    every = {name: np.ones(3) * np.asarray(factors.get(name, 1.0), float) for name in (*body.bone_index, GROUND)}
    scaled = stretch_bones(body, every)
    ratios = _path_lengths(scaled) / _path_lengths(body)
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
