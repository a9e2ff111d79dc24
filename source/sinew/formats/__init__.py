"""File formats that know nothing of bodies: text, tables, XML, YAML and video."""
