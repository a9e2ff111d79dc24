"""A body at one moment as shapes, for the rasteriser or a USD stage."""
