"""VTK's unstructured grids: .vtu, and the older .vtk.

meshio decodes the arrays, but its walk over a .vtu file is replaced. That walk refuses version 2.2, keeps only the last
piece's cells, and mixes up raw appended arrays (NGSolve's) when one's offset happens to equal another's in base 64.
"""

import lzma
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np
from meshio._vtk_common import vtk_to_meshio_type
from meshio.vtu._vtu import VtuReader, vtu_to_numpy_type
from numpy.typing import NDArray

from comparisons import limits
from comparisons.errors import InputError
from comparisons.readers.cells import Block, cell_series, damaged_as_input_error, on_mesh, point_series
from comparisons.readers.dataset import Dataset
from comparisons.readers.text import check_file, read_bytes

_RAW = re.compile(rb"""<AppendedData\s+encoding\s*=\s*["']raw["']\s*>\s*_""")


def read_vtu(path: Path) -> Dataset:
    with damaged_as_input_error(path, "VTU"):
        document = _Document(path)
        points: list[NDArray[Any]] = []
        blocks: list[Block] = []
        pieces = document.root.findall("UnstructuredGrid/Piece")
        pieces = [piece for piece in pieces if int(piece.attrib["NumberOfPoints"])]
        arrays: dict[str, list[NDArray[Any]]] = {}
        for piece in pieces:
            count = int(piece.attrib["NumberOfPoints"])
            if int(piece.get("NumberOfCells", 0)):
                cells = {tag.attrib["Name"]: document.array(tag).ravel() for tag in piece.findall("Cells/DataArray")}
                blocks += _blocks(cells, first_point=sum(map(len, points)))
            points.append(document.array(piece.findall("Points/DataArray")[0]).reshape(count, 3))
            for tag in piece.findall("PointData/DataArray"):
                if tag.get("type") in vtu_to_numpy_type:
                    shape = (count, int(tag.get("NumberOfComponents") or 1))
                    arrays.setdefault(tag.attrib["Name"], []).append(document.array(tag).reshape(shape))
        stamps = document.root.findall("UnstructuredGrid/FieldData/DataArray[@Name='TimeValue']")
        time = float(document.array(stamps[0]).item()) if stamps else None
        on_cells = {tag.attrib["Name"] for piece in pieces for tag in piece.findall("CellData/DataArray")}
        del document
        series = [point_series(name, np.concatenate(parts), time) for name, parts in arrays.items()]
        series += [cell_series(name) for name in sorted(on_cells - arrays.keys())]
        notes = ["The file's TimeValue is taken as seconds."] if stamps else []
        return on_mesh(path, np.concatenate(points) if points else np.zeros((0, 3)), blocks, series, notes)


def read_vtk(path: Path) -> Dataset:
    check_file(path, limits.DATA_BYTES)
    with damaged_as_input_error(path, "VTK"):
        with path.open("rb") as file:
            if b"UNSTRUCTURED_GRID" not in file.read(1000).upper():
                raise InputError(f"{path}: is not an unstructured grid in VTK's format; save it as .vtu or CSV")
        mesh = meshio.vtk.read(path)
        series = [point_series(name, values) for name, values in mesh.point_data.items()]
        series += [cell_series(name) for name in mesh.cell_data if name not in mesh.point_data]
        return on_mesh(path, mesh.points, [(block.type, block.data) for block in mesh.cells], series)


def _blocks(cells: dict[str, NDArray[Any]], first_point: int) -> Iterator[Block]:
    ends, types = cells["offsets"].astype(np.int64), cells["types"].astype(np.int64)
    sizes = np.diff(ends, prepend=0)
    if len(ends) != len(types) or sizes.min() < 1 or ends[-1] != len(cells["connectivity"]):
        raise ValueError("the cells' offsets do not match their points")
    keys = sizes * 256 + types
    for key in np.unique(keys).tolist():
        size, kind = divmod(key, 256)
        block = cells["connectivity"][ends[keys == key, None] + np.arange(-size, 0)].astype(np.intp)
        block += first_point
        yield vtk_to_meshio_type.get(kind, str(kind)), block


class _Document:
    """A .vtu file's XML, and the numbers in its DataArray tags."""

    def __init__(self, path: Path) -> None:
        data = read_bytes(path, limits.DATA_BYTES)
        marker = _RAW.search(data)
        self.raw = memoryview(data)[marker.end() :] if marker else None
        self.root = ElementTree.fromstring(data[: marker.start()] + b"</VTKFile>" if marker else data)
        if self.root.get("type") != "UnstructuredGrid":
            raise InputError(
                f"{path}: is of type {self.root.get('type', self.root.tag)}, not a VTK UnstructuredGrid; "
                "save it as one .vtu file, or as CSV"
            )
        self.decoder = VtuReader.__new__(VtuReader)
        self.decoder.compression = self.root.get("compressor") or None
        self.decoder.header_type = self.root.get("header_type", "UInt32")
        self.decoder.byte_order = self.root.get("byte_order", "LittleEndian")
        self.decoder.appended_data = self.root.findtext("AppendedData", "").strip().removeprefix("_")
        if self.decoder.compression not in (None, "vtkZLibDataCompressor", "vtkLZMADataCompressor"):
            raise InputError(f"{path}: is packed by {self.decoder.compression}; save it with zlib or no compression")

    def array(self, tag: ElementTree.Element) -> NDArray[Any]:
        if self.raw is None or tag.get("format") != "appended":
            flat = ElementTree.Element(tag.tag, {k: v for k, v in tag.items() if k != "NumberOfComponents"})
            flat.text = tag.text
            return np.asarray(self.decoder.read_data(flat))
        order = "<" if self.decoder.byte_order == "LittleEndian" else ">"
        count = vtu_to_numpy_type[self.decoder.header_type].newbyteorder(order)
        kind = vtu_to_numpy_type[tag.attrib["type"]].newbyteorder(order)
        data = self.raw[int(tag.attrib["offset"]) :]
        first = int(np.frombuffer(data, count, 1)[0])
        if self.decoder.compression is None:  # `first` counts bytes
            return np.frombuffer(data, kind, first // kind.itemsize, count.itemsize)
        header = np.frombuffer(data, count, 3 + first)  # blocks, their unpacked size, the last one's, packed sizes
        ends = header.nbytes + np.cumsum([0, *header[3:].tolist()])
        unpack = zlib.decompress if "ZLib" in self.decoder.compression else lzma.decompress
        return np.frombuffer(b"".join(unpack(data[ends[k] : ends[k + 1]]) for k in range(first)), kind)
