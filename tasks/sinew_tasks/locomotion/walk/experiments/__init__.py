"""The experiments of Lu (2024) and Vinella (2024), repeated on ``Sinew-Walk-v0``."""
