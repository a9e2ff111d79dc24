"""From a picture, through the retina, to pen strokes.

Points are in canvas widths on a square canvas: x runs right and y down, each from 0 to 1.
"""
