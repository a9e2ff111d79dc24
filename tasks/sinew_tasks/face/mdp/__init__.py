"""The named terms of the face task."""
