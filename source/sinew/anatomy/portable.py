"""The built-in bodies' files, and how a user's layer finds them on any machine.

A layer names one ``sinew-built-in/NAME.usda``. USD's search path leads that to a layer in the cache, which holds only
the body's file as its sublayer. A path into another installation or cache gets such a layer too, in memory.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

from pxr import Ar, Sdf, Tf

from sinew.anatomy.builtin import ASSEMBLED, assembled_path
from sinew.files import ASSETS, atomic_path, cache_folder

BODIES = ASSETS / "bodies"
_SEARCH_PATH = "PXR_AR_DEFAULT_SEARCH_PATH"
_PORTABLE = "sinew-built-in/{}.usda"


def built_in_bodies() -> dict[str, Path]:
    """The file of each body that ships. Where a ``.usda`` lies over a ``.usdc`` of its name, it is the body."""
    return {path.stem: path for pattern in ("*.usdc", "*.usda") for path in sorted(BODIES.glob(pattern))}


def built_in_path(name: str) -> Path | None:
    """The file of the built-in body ``name``, if there is one."""
    return assembled_path(name) if name in ASSEMBLED else built_in_bodies().get(name)


def present_path(path: str) -> Path | None:
    """This Sinew's own file for a ``path`` into any cache of bodies or any installation's assets; otherwise None."""
    missing = not os.path.exists(path)
    if cached := re.search(rf"(?:^|/)({'|'.join(ASSEMBLED)})-[0-9a-f]{{12}}/(\w+\.usd[ac])$", path):
        # Another version's cache may be there, but nothing would mend it. A relative path is to a user's copy.
        file = assembled_path(cached[1]).with_name(cached[2]) if missing or os.path.isabs(path) else None
    else:
        shipped = re.search(r"(?:^|/)usd_assets/(\w+/\w+\.usd[ac])$", path)
        file = ASSETS / shipped[1] if shipped and missing else None
    return file if file and file.is_file() else None


def portable_name(file: Path) -> str | None:
    """What a layer should call ``file`` if that is a built-in body. USD can then find it by that name."""
    own = present_path(str(file)) if file.stem in ASSEMBLED else built_in_bodies().get(file.stem)
    return _publish(file.stem, own) if own and own.samefile(file) else None


def _stand_in(file: Path, layer: Sdf.Layer) -> Sdf.Layer:
    """Make the empty ``layer`` compose as ``file`` does."""
    source = Sdf.Layer.OpenAsAnonymous(str(file), metadataOnly=True)
    for key in filter(source.pseudoRoot.HasInfo, ("defaultPrim", "upAxis", "metersPerUnit")):
        layer.pseudoRoot.SetInfo(key, source.pseudoRoot.GetInfo(key))
    layer.subLayerPaths.append(str(file.absolute()))
    return layer


def _publish(name: str, file: Path) -> str:
    folder, asset = cache_folder("usd").absolute(), _PORTABLE.format(name)
    path, text = folder / asset, _stand_in(file, Sdf.Layer.CreateAnonymous(".usda")).ExportToString().encode()
    if not path.is_file() or path.read_bytes() != text:
        with atomic_path(path) as scratch:
            scratch.write_bytes(text)
    if Ar.GetResolver().Resolve(asset).GetPathString() != str(path):
        Ar.DefaultResolver.SetDefaultSearchPath([str(folder), *os.environ.get(_SEARCH_PATH, "").split(os.pathsep)])
    return asset


def open_layers(path: Path) -> list[Sdf.Layer]:
    """A file's layer and all that it leads to, as they are on disk now. A stage that opens meanwhile uses these.

    Those that cannot be read are left out, for the stage to report. No file of the user's is changed.
    """
    names = {_PORTABLE.format(name): name for name in (*built_in_bodies(), *ASSEMBLED)}
    layers, waiting = [], [Sdf.Layer.FindOrOpen(str(path))]
    while waiting:
        if not (layer := waiting.pop()) or layer in layers:
            continue
        layers.append(layer)
        if layer.permissionToSave:
            layer.Reload()
        for asset in filter(None, layer.GetCompositionAssetDependencies()):
            if asset in names and (file := built_in_path(names[asset])):
                _publish(names[asset], file)
            place = layer.ComputeAbsolutePath(asset)
            file = None if os.path.exists(place) and not os.path.isabs(asset) else present_path(place)
            if file and not (os.path.exists(place) and file.samefile(place)) and not Sdf.Layer.Find(place):
                waiting.append(_stand_in(file, Sdf.Layer.New(Sdf.FileFormat.FindByExtension("usda"), place)))
                waiting[-1].SetPermissionToSave(False)
            else:
                with suppress(Tf.ErrorException):
                    waiting.append(Sdf.Layer.FindOrOpen(place))
    return layers
