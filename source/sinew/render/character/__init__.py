"""A body as animators want it: a skeleton with their names, a dressed skin, and a face of blend shapes."""
