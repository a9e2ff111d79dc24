"""Writing a body as an OpenSim 4 model, with no need for OpenSim."""
