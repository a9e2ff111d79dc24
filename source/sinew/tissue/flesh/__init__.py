"""A whole body's flesh: a lattice of tetrahedra under the skin, tied to bones (after Zhou 2019, section 3.3)."""
