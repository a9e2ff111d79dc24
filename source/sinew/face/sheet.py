"""A contact sheet of the 17 action units and the basic emotions."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from sinew.face.appearance.portrait import Portrait
from sinew.face.model import FaceModel
from sinew.face.simulation import SETTLING_TIME, FaceSimulation
from sinew.face.units import PAPER_UNITS, emotions, excitations, unit_names

_SIZE, _COLUMNS = 448, 6
_WINDOW = np.s_[50:385, 92:356]


def contact_sheet(model: FaceModel, device: str | None = "cpu") -> NDArray[np.uint8]:
    """The face at rest, and with each unit and emotion at 1, captioned."""
    poses = {"rest": {}} | {f"{unit} {unit_names()[unit]}": {unit: 1.0} for unit in PAPER_UNITS}
    poses |= {emotion: {emotion: 1.0} for emotion in emotions()}
    simulation, portrait, tiles = FaceSimulation(model, len(poses), device), Portrait(model, _SIZE, device), []
    simulation.step([excitations(levels, model.muscles) for levels in poses.values()], SETTLING_TIME)
    for face, caption in enumerate(poses):
        tile = Image.fromarray(np.pad(portrait.draw(simulation.state(face))[_WINDOW], ((0, 26), (0, 0), (0, 0))))
        middle = tile.width / 2, tile.height - 13
        ImageDraw.Draw(tile).text(middle, caption, "white", ImageFont.load_default(17), "mm")
        tiles.append(np.asarray(tile))
    return np.vstack([np.hstack(tiles[first : first + _COLUMNS]) for first in range(0, len(tiles), _COLUMNS)])
