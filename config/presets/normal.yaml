# The settings that a walk starts with.
version: 1
