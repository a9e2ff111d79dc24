"""A cart whose deck slides, turns and tilts. Its frame is at the centre of the deck's slab."""

from sinew.motion.scene.props import Piece

DECK = (0.8, 0.8, 0.04)
"""The slab's length, width and thickness, in metres."""
HEIGHT = 0.22
"""Of the slab's centre, in metres."""
MASS = 20_000.0
"""In kg. The deck's drive sets its velocity, which a rider is then too light to change."""
TEAL, STEEL, RUBBER = (0.2, 0.52, 0.56), (0.62, 0.65, 0.7), (0.14, 0.14, 0.16)

DECK_PIECES = (Piece("box", (DECK[0] / 2, DECK[1] / 2, DECK[2] / 2), color=TEAL),)
CHASSIS_PIECES = (
    Piece("box", (0.34, 0.34, 0.015), (0.0, 0.0, 0.1), color=STEEL),
    Piece("sphere", (0.07, 0.0, 0.0), (0.0, 0.0, HEIGHT - 0.07), color=RUBBER),
    *(Piece("sphere", (0.05, 0.0, 0.0), (x, y, 0.05), color=RUBBER) for x in (-0.3, 0.3) for y in (-0.3, 0.3)),
)
"""What is drawn under the deck, from the floor up. It is not simulated."""
