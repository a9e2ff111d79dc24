"""The built-in bodies that are assembled on first use from installed packages, and kept in the user's cache.

myo-sim's arms descend from a model with non-commercial terms, so nothing made from them ships.
"""

import functools
import hashlib
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from sinew.files import ASSETS, cache_folder

ASSEMBLED = ("legs", "human")


@functools.cache
def _fingerprint() -> str:
    """Changes with anything that the assembly is made from, so that an upgrade never reads a stale body."""
    anatomy = Path(__file__).parents[1]
    sources = [ASSETS / "bodies" / "neck.usdc", anatomy / "body.py"]
    sources += sorted([*anatomy.glob("rig/*.py"), *anatomy.glob("builtin/*.py"), *anatomy.glob("mjcf/*.py")])
    digest = hashlib.sha256(" ".join(map(version, ("myo-sim", "anny"))).encode())
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


def assembled_path(name: str) -> Path:
    """The USD file of ``legs`` or ``human``. The first call builds it."""
    folder = cache_folder("bodies") / f"{name}-{_fingerprint()}"
    path = folder / f"{name}.usda"
    if not path.is_file():
        from sinew.anatomy.builtin.assembly import assemble

        print(f"Assembling the body {name} in {folder}. This happens once.", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".partial-") as scratch:
            assemble(name, Path(scratch))
            folder.mkdir(exist_ok=True)
            # The body's own file comes last, so that whoever sees it finds its parts.
            for made in sorted(Path(scratch).iterdir(), key=lambda each: each.name == path.name):
                made.replace(folder / made.name)
    return path
