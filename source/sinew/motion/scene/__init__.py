"""What surrounds a body in a recording: props and terrain."""
