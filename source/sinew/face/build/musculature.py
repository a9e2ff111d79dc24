"""Putting the muscles of ``config/face/muscles.yaml`` into a head."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sinew.face.build.layers import Layers
from sinew.face.build.template import Template
from sinew.face.meshes import ramp
from sinew.face.model import JOINTS
from sinew.files import CONFIG
from sinew.formats.yaml import read_yaml
from sinew.tissue.calibration import FibreFitter
from sinew.tissue.layer import Fibres, Patches
from sinew.tissue.prisms import patch_matrix

_SIDES = {"l": 1.0, "r": -1.0}
_CORRECTIONS = 2
_WEAKEST = 0.01
"""Fibres weaker than this share of their muscle's strongest are dropped."""


def _recipe() -> dict:
    return read_yaml(CONFIG / "face" / "muscles.yaml")


def muscle_names() -> tuple[str, ...]:
    """Skin muscles first; each on the left (``_l``), then on the right (``_r``)."""
    recipe = _recipe()
    return tuple(f"{name}_{side}" for name in (*recipe["skin"], *recipe["joint"]) for side in _SIDES)


def joint_drive() -> NDArray:
    """How far each muscle moves each joint, (7, M)."""
    names = muscle_names()
    drive = np.zeros((len(JOINTS), len(names)))
    for name, moves in _recipe()["joint"].items():
        for side, sign in _SIDES.items():
            for joint, travel in moves.items():
                row = JOINTS.index(joint if joint in JOINTS else f"{joint}_{side}")
                drive[row, names.index(f"{name}_{side}")] = travel * (sign if joint.endswith("left") else 1)
    return drive


@dataclass(frozen=True, eq=False)
class _Plan:
    """One muscle before its fit: its patches, line of action, cone, origins' bone and the skin's wanted movement."""

    zone: NDArray
    line: NDArray
    half_angle: float
    carried: NDArray
    movement: NDArray


def _plan(entry: dict, sign: float, template: Template, layers: Layers, middles: NDArray) -> _Plan:
    flip = np.array([sign, 1, 1])
    twin = np.arange(layers.count) if sign > 0 else layers.mirror
    chart = layers.chart * flip
    insertion, line = np.array(entry["insertion"], dtype=float), np.subtract(entry["origin"], entry["insertion"])
    part = {
        None: np.ones(layers.count),
        "upper_lip": ramp(layers.carried, 0.75, 0.25),
        "lower_lip": ramp(layers.carried, 0.25, 0.75),
        "upper_lid": ramp(chart[:, 1], -2.5, 1),
        "lower_lid": ramp(chart[:, 1], 1, -2.5),
    }[entry.get("part")]

    nearness = np.exp(-((np.linalg.norm(chart - insertion, axis=1) / entry["reach"]) ** 2))
    movement = entry.get("travel", 0) * nearness[:, None] * line / np.linalg.norm(line)
    movement *= np.where(chart[:, 1] > insertion[1] - 4, 1, ramp(layers.eye_ring, 5, 12))[:, None]
    for name, share in entry.get("guide", {}).items():
        own_half = 1 if "left" in name.lower() else ramp(chart[:, :1], -12, 12)
        movement += share * own_half * template.unit(name)[layers.vertices][twin]

    along = np.clip((chart - insertion) @ line / (line @ line), 0, 0.5)
    within = np.linalg.norm(chart - insertion - along[:, None] * line, axis=1) < entry["reach"]
    zone = np.flatnonzero((within & (part > 0.3) & (chart[:, 0] > -6))[middles])
    bone = entry.get("bone", "skull")
    carried = layers.carried[middles[zone]] if bone == "both" else np.full(len(zone), float(bone == "jaw"))
    half_angle = np.radians(entry.get("spread", 45))
    return _Plan(zone, line * flip / 1000, half_angle, carried, movement * flip * part[:, None] / 1000)


def fit_fibres(
    template: Template, layers: Layers, patches: Patches, middles: NDArray, settle: Callable[[Fibres], NDArray]
) -> Fibres:
    """Fit every skin muscle's fibres.

    ``settle`` gives the skin nodes' displacements, (muscles, n, 3), with each muscle alone at full activation. The
    fit is linear, so it is repeated with the aim moved by what the real tissue missed.
    """
    entries = _recipe()["skin"].values()
    plans = [_plan(entry, sign, template, layers, middles) for entry in entries for sign in _SIDES.values()]
    visible = np.where(layers.mouth_ring < 0, 0.3, 1) * np.where(layers.eye_ring <= 4, 3, 1)
    importance = np.concatenate([visible * np.sqrt(layers.areas), np.zeros(layers.count)])
    fitter = FibreFitter(layers.flesh, patches, importance)
    insertions = patch_matrix(patches, 2 * layers.count) @ layers.flesh.rest

    def fit(aims: NDArray) -> Fibres:
        rows = []
        for muscle, (plan, aim) in enumerate(zip(plans, aims, strict=True)):
            forces = fitter.forces(aim, plan.zone, plan.line, plan.half_angle)
            tension = np.linalg.norm(forces, axis=1)
            kept = tension > _WEAKEST * tension.max()
            origin = insertions[plan.zone[kept]] + forces[kept] / tension[kept, None] * np.linalg.norm(plan.line)
            rows.append((np.full(kept.sum(), muscle), plan.zone[kept], origin, plan.carried[kept], tension[kept]))
        return Fibres(*(np.concatenate(column) for column in zip(*rows, strict=True)))

    wanted = np.array([plan.movement for plan in plans])
    aims = wanted.copy()
    for _ in range(_CORRECTIONS):
        aims += 0.7 * (wanted - settle(fit(aims)))
    return fit(aims)
