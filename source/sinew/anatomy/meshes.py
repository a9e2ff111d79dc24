"""Triangle meshes from .vtp, .stl, .obj and .ply files."""

import base64
import io
import zlib
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.anatomy.body import Mesh
from sinew.errors import SinewError, first_line
from sinew.files import check_input
from sinew.formats.xml import read_xml

MAX_BYTES = 64 * 2**20
SUFFIXES = (".vtp", ".stl", ".obj", ".ply")


def read_mesh(path: str | Path, name: str = "") -> Mesh:
    """A file's triangles, in its own units. The mesh is called ``name``, or after the file."""
    path = check_input(path, MAX_BYTES)
    if path.suffix.lower() not in SUFFIXES:
        raise SinewError(f"{path}: cannot read this kind of mesh. Use {', '.join(SUFFIXES)}.")
    try:
        vertices, faces = _read_vtp(path) if path.suffix.lower() == ".vtp" else _read_with_trimesh(path)
    except SinewError:
        raise
    except Exception as error:  # trimesh's parsers raise whatever a damaged file leads them to.
        raise SinewError(f"{path}: a damaged mesh ({first_line(error)}).") from None
    if not len(faces):
        raise SinewError(f"{path}: the mesh has no faces.")
    if faces.min() < 0 or faces.max() >= len(vertices) or not (np.abs(vertices) < 1e9).all():
        raise SinewError(f"{path}: a damaged mesh (a vertex is missing or not finite).")
    return Mesh(name or path.stem, vertices.astype(np.float32), faces.astype(np.int32))


def placed(mesh: Mesh, matrix: ArrayLike, scale: ArrayLike = 1.0) -> Mesh:
    """``mesh`` scaled along its own axes, then moved by a (4, 4) matrix. Mirrored faces still look outwards."""
    matrix = np.asarray(matrix, dtype=float)
    linear = matrix[:3, :3] * np.asarray(scale, dtype=float)
    faces = mesh.faces if np.linalg.det(linear) >= 0 else np.ascontiguousarray(mesh.faces[:, ::-1])
    return Mesh(mesh.name, (mesh.vertices @ linear.T + matrix[:3, 3]).astype(np.float32), faces)


def concatenate(parts: Iterable[tuple[NDArray, NDArray]]) -> tuple[NDArray, NDArray]:
    """Several meshes' vertices (V, 3) and triangles (F, 3) as those of one."""
    vertices, faces = [np.zeros((0, 3), np.float32)], [np.zeros((0, 3), np.int32)]
    for points, triangles in parts:
        faces.append(triangles + sum(map(len, vertices)))
        vertices.append(points)
    return np.concatenate(vertices), np.concatenate(faces)


def find_mesh(name: str, folders: Iterable[Path]) -> Path | None:
    """The mesh file that a model calls ``name``, in any letter case or format, never outside ``folders``."""
    parts = [part for part in name.replace("\\", "/").lower().split("/") if part not in ("", ".")]
    if not parts:
        return None
    stem = parts[-1].rpartition(".")[0] or parts[-1]
    leaves = [parts[-1], *(base + suffix for base in (stem, parts[-1]) for suffix in SUFFIXES)]
    for folder in folders:
        inner: Path | None = folder
        for part in parts[:-1]:
            inner = _entries(inner).get(part)
        for entries in map(_entries, dict.fromkeys([inner, folder])):
            for leaf in leaves:
                if leaf in entries and entries[leaf].is_file():
                    return entries[leaf]
    return None


def _entries(folder: Path | None) -> dict[str, Path]:
    try:
        return {entry.name.lower(): entry for entry in sorted(folder.iterdir())} if folder else {}
    except OSError:
        return {}


def _read_with_trimesh(path: Path) -> tuple[NDArray, NDArray]:
    import trimesh

    # From memory, so that it follows no material or texture file that the mesh names.
    stream = io.BytesIO(path.read_bytes())
    mesh = trimesh.load_mesh(stream, file_type=path.suffix.lower()[1:], skip_materials=True, process=False)
    if not np.isfinite(mesh.vertices).all():
        raise ValueError("a vertex is not finite")
    vertices, index = np.unique(np.asarray(mesh.vertices), axis=0, return_inverse=True)
    return vertices, index.ravel()[np.asarray(mesh.faces, dtype=int)]


def _read_vtp(path: Path) -> tuple[NDArray, NDArray]:
    root = read_xml(path, MAX_BYTES)
    vertices, faces = np.zeros((0, 3)), []
    for piece in root.iterfind("PolyData/Piece"):
        for kind in ("Polys", "Strips"):
            arrays = {array.get("Name"): array for array in piece.iterfind(f"{kind}/DataArray")}
            if "offsets" not in arrays or int(piece.get(f"NumberOf{kind}", "1")) == 0:
                continue
            corners = _vtk_array(root, arrays["connectivity"]).astype(int) + len(vertices)
            ends = _vtk_array(root, arrays["offsets"]).astype(int)
            if len(ends) and (ends[-1] > len(corners) or (np.diff(ends, prepend=0) < 0).any()):
                raise ValueError("its offsets do not fit its faces")
            faces.append(corners[_triangles(ends, kind == "Strips")])
        for points in piece.iterfind("Points/DataArray"):
            vertices = np.vstack([vertices, _vtk_array(root, points).reshape(-1, 3)])
    return vertices, np.vstack([np.zeros((0, 3), int), *faces])


def _triangles(ends: NDArray, strips: bool) -> NDArray:
    """Places (F, 3) in a list of corners that cut its cells, which stop at ``ends``, into fans or strips."""
    sizes = np.diff(ends, prepend=0)
    first = np.repeat(ends - sizes, sizes)
    last = np.flatnonzero(np.arange(len(first)) - first >= 2)
    if not strips:
        return np.column_stack([first[last], last - 1, last])
    odd = (last - first[last]) % 2
    return np.column_stack([last - 2 + odd, last - 1 - odd, last])


def _vtk_array(root: Element, array: Element) -> NDArray:
    if array.get("format", "ascii") == "ascii":
        return np.array((array.text or "").split(), dtype=float)
    text = "".join((array.text or "").split())
    if array.get("format") == "appended":
        text = root.findtext("AppendedData", "").strip().removeprefix("_")[int(array.get("offset", "0")) :]
    order = ">" if root.get("byte_order") == "BigEndian" else "<"
    word = np.dtype(root.get("header_type", "UInt32").lower()).newbyteorder(order)

    def decode(size: int, start: int = 0) -> tuple[bytes, int]:
        stop = start + -(-size // 3) * 4
        return base64.b64decode(text[start:stop])[:size], stop

    head, stop = decode(word.itemsize)
    count = int(np.frombuffer(head, word)[0])
    if not root.get("compressor"):
        padded_apart = text[stop - 1] == "="
        raw = decode(count, stop)[0] if padded_apart else decode(word.itemsize + count)[0][word.itemsize :]
    else:
        head, stop = decode((3 + count) * word.itemsize)
        sizes = np.frombuffer(head, word)[3:].tolist()
        blocks, raw = io.BytesIO(decode(sum(sizes), stop)[0]), bytearray()
        for size in sizes:
            raw += zlib.decompressobj().decompress(blocks.read(size), MAX_BYTES)
            if len(raw) >= MAX_BYTES:
                raise ValueError(f"it unpacks to over {MAX_BYTES // 2**20} MiB")
    return np.frombuffer(raw, np.dtype(array.get("type", "Float32").lower()).newbyteorder(order))
