"""XDMF files, static or a series in time.

meshio reads the arrays, but its walk over the grids is replaced: of the several series that FEniCS writes to one file
it keeps only the last, it ignores a mesh that changes, and it rounds written-out numbers to single precision.
"""

import importlib.util
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from meshio.xdmf import TimeSeriesReader
from meshio.xdmf.common import translate_mixed_cells
from numpy.typing import NDArray

from comparisons import limits
from comparisons.errors import InputError
from comparisons.readers.cells import Block, cell_series, damaged_as_input_error, on_mesh, point_series
from comparisons.readers.dataset import Dataset, Series
from comparisons.readers.text import check_file, read_bytes


def read_xdmf(path: Path) -> Dataset:
    reader = TimeSeriesReader.__new__(TimeSeriesReader)
    reader.filename, reader.hdf5_files = path, {}
    with damaged_as_input_error(path, "XDMF"), reader:
        root = ElementTree.fromstring(read_bytes(path, limits.DATA_BYTES))
        sizes = (math.prod(map(int, item.get("Dimensions", "").split()[:4])) for item in root.iter("DataItem"))
        if sum(sizes) > limits.EXPORT_VALUES:
            raise InputError(f"{path}: holds more than {limits.EXPORT_VALUES:,} values; export fewer times or fields")
        grids = list(_grids(reader, root))
        meshes = [grid for grid, _ in grids if grid.find("Geometry/DataItem") is not None]
        if not meshes:
            raise InputError(f"{path}: holds no mesh; write the mesh to the same XDMF file as the data")
        points = _points(reader, meshes[0])
        if any(not np.array_equal(points, _points(reader, grid)) for grid in meshes[1:]):
            raise InputError(f"{path}: holds several meshes, or one that changes; write each to its own file")
        series: list[Series] = []
        for grid, time in grids:
            for tag in grid.findall("Attribute"):
                name = tag.attrib["Name"]
                nodal = tag.get("Center", "Node") == "Node"
                series.append(point_series(name, _array(reader, tag), time) if nodal else cell_series(name))
        notes = ["The file's times are taken as seconds."] if any(each.parameters for each in series) else []
        return on_mesh(path, points, _blocks(reader, meshes[0]), series, notes)


def _grids(reader: Any, root: Element) -> Iterator[tuple[Element, float | None]]:
    """Each grid that is no collection, with its time."""
    for parent in root.iter():
        shared = parent.find("Time")
        listed = _array(reader, shared).ravel() if shared is not None and shared.get("TimeType") == "List" else None
        for step, grid in enumerate(parent.findall("Grid")):
            if grid.find("Grid") is not None:
                continue
            stamp = next(iter(grid.findall("Time")), shared)
            if listed is not None:
                yield grid, float(listed[step])
            else:
                yield grid, None if stamp is None else float(stamp.attrib["Value"])


def _points(reader: Any, grid: Element) -> NDArray[Any]:
    geometry = grid.findall("Geometry")[0]
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    if kind not in ("XY", "XYZ"):
        raise InputError(f"{reader.filename}: its geometry is of type {kind}; save it as an unstructured grid")
    return _array(reader, geometry).reshape(-1, len(kind))


def _blocks(reader: Any, grid: Element) -> list[Block]:
    topology = grid.find("Topology")
    if topology is None or topology.find("DataItem") is None:
        return []
    kind, cells = topology.get("TopologyType", topology.get("Type", "")), _array(reader, topology)
    if kind == "Mixed":
        return [(block.type, block.data) for block in translate_mixed_cells(cells.astype(np.int64))]
    if cells.ndim == 1:
        cells = cells.reshape(int(topology.get("NumberOfElements") or topology.attrib["Dimensions"]), -1)
    return [(kind.lower(), cells)]


def _array(reader: Any, parent: Element) -> NDArray[Any]:
    (item,) = parent.findall("DataItem")
    path: Path = reader.filename
    if "Reference" in item.attrib or item.get("ItemType", "Uniform") != "Uniform":
        raise InputError(f"{path}: its {parent.tag} is a reference or a slice; save the data as .vtu instead")
    storage = item.attrib.setdefault("Format", "XML")
    if storage == "XML":
        item.set("Precision", "8")
    else:
        name = (item.text or "").strip().split(":")[0]
        try:
            check_file(path.parent / name, 8 * limits.EXPORT_VALUES)
        except InputError as error:
            raise InputError(f"{path}: keeps its numbers in {error}") from None
        if storage == "Binary":
            if item.get("Endian") == "Big" or int(item.get("Seek", 0)):
                raise InputError(f"{path}: its binary data are big-endian or offset; save them as HDF5 or .vtu")
            item.text = str((path.parent / name).absolute())  # meshio would look in the working directory
        elif importlib.util.find_spec("h5py") is None:
            raise InputError(f"{path}: keeps its numbers in HDF5; to read them, pip install h5py")
    return np.asarray(reader._read_data_item(item))
