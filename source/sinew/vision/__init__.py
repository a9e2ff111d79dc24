"""Eyes: the retina, the globes and their muscles, perception, and the control of gaze."""
