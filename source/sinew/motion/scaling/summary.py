"""A file of markers in a few figures."""

from pathlib import Path

import numpy as np

from sinew.motion.reading import TrialCfg, read_markers
from sinew.motion.scaling.marker_sets import recognize, site_of


def summarize_markers(path: str | Path, cfg: TrialCfg) -> dict[str, object]:
    """Its length, its marker set if that is a known one, its markers by the part that they lie on, and their gaps."""
    markers, plates = read_markers(path, cfg)
    protocol, parts, unknown = recognize(markers.names), dict[str, list[str]](), []
    for name in markers.names:
        found = site_of(name, protocol)
        if found and found[0].part in ("pelvis", "trunk", "head"):
            parts.setdefault(found[0].part, []).append(name)
        elif found:
            parts.setdefault(f"{found[0].part}_{found[1]}", []).append(name)
        else:
            unknown.append(name)
    lost = np.isnan(markers.positions[..., 0]).sum(axis=0)
    return {
        "frames": len(markers.times),
        "seconds": markers.times[-1] - markers.times[0],
        "markers": len(markers.names),
        "marker_set": protocol and protocol.name,
        "force_plates": len(plates),
        "marker_names": dict(sorted(parts.items())),
        "unknown_markers": unknown,
        "missing_frames": {name: count for name, count in zip(markers.names, lost, strict=True) if count},
        "notes": markers.notes,
    }
