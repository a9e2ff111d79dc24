"""These tasks share the skills' recipe."""
