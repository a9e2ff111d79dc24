"""A body as data, its USD schema, and importers."""
