"""The bones by which the behaviours know a standing human."""

BONES = ("pelvis", "torso", "skull", "calcn_r", "calcn_l", "thirdmc_r", "thirdmc_l")
"""Those of its sites."""
FINGERS = ("distph2_r", "distph2_l")
