"""Pictures, video and USD recordings."""
