"""Finding how a body would walk: strides of least effort, for the simulation to try and improve."""
