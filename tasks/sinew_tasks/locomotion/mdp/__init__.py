"""The terms that the locomotion tasks share."""
