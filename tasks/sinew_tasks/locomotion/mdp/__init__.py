"""The named terms of the locomotion tasks."""
