"""How a head is drawn."""
