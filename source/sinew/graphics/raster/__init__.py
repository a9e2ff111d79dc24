"""A rasteriser in Warp."""
