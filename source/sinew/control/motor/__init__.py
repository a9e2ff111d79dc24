"""Voluntary and reflex control (Nakada and Terzopoulos 2015; Zhou 2019), for any body."""
