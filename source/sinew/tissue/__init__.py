"""Soft tissue: a layer of prism finite elements, pulled by muscle fibres and tied to bone."""
