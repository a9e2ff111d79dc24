"""The recipe that refines a skill."""
