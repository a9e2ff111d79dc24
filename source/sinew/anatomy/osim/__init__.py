"""Reading OpenSim models (.osim, versions 2 to 4), with no need for OpenSim."""

from sinew.anatomy.osim.model import read_osim

__all__ = ["read_osim"]
