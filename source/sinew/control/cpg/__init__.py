"""Central pattern generators, and the networks that tune them."""
