"""A talking face from the sound of speech."""
