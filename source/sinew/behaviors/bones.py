"""The bones by which the behaviours know a standing human."""

BONES = ("pelvis", "torso", "skull", "calcn_r", "calcn_l", "thirdmc_r", "thirdmc_l")
"""Those of its sites."""
FINGERS = ("distph2_r", "distph2_l")
THIGHS = ("femur_r", "femur_l")
"""The bones whose first contact shapes rest on a seat."""
FOREARMS = ("ulna_r", "ulna_l")
"""These, and all that they carry, hold things."""
