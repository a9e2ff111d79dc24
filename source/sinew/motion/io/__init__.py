"""Reading motion capture, force plates and OpenSim's set-up files."""
