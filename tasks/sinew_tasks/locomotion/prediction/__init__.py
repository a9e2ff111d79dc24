"""``sinew predict``: how a body would walk."""
