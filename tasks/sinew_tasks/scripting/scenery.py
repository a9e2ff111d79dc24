"""A world's props, robots and fixed geometry, as the props of a recording."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pxr import Sdf

from sinew.anatomy.body import NO_ROTATION
from sinew.anatomy.kinematics import Array
from sinew.motion.scene.props import Piece, Prop
from sinew_tasks.scripting.stage import Contents

CLEAR = 0.001
"""Fixed geometry is drawn this much higher, so that a floor of the stage shows over the ground, in metres."""


def recorded_props(
    layouts: Sequence[Contents], movers: Sequence[Sdf.Path], poses: Array, origins: Array
) -> tuple[Prop, ...]:
    """What shows in N copies at ``origins`` (N, 3), whose P ``movers`` had ``poses`` (T, N, P, 7)."""
    props = []
    fixed = np.column_stack([np.add(origins, (0.0, 0.0, CLEAR)), np.tile(NO_ROTATION, (len(origins), 1))])[None]
    for layout in dict.fromkeys(layouts):
        names = {Sdf.Path(path): name for name, (path, _) in layout.props.items()}
        names |= {link: f"{name}/{link.name}" for name, robot in layout.robots.items() for link in robot.links}
        pieces, own = defaultdict(list), np.array([each is layout for each in layouts])[:, None]
        for shape in (each for each in layout.geometry if each.visible):
            pieces[shape.owner or None].append(Piece("mesh", (1.0, 1.0, 1.0), color=shape.color, mesh=shape.mesh))
        for owner, each in pieces.items():
            moves = fixed if owner is None else poses[:, :, movers.index(owner)]
            props.append(Prop("stage" if owner is None else names[owner], tuple(each), np.where(own, moves, np.nan)))
    return tuple(props)
