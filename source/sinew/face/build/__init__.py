"""Building a head."""
