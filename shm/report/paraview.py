"""A mesh and its modes as a VTK unstructured grid, which ParaView opens."""

from os import PathLike
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from shm.bridges import ModeShapes
from shm.files import write_text

_VERTEX, _LINE, _QUAD = 1, 3, 9


def _add_array(parent: Element, name: str, values: np.ndarray) -> Element:
    is_real = values.dtype.kind == "f"
    array = SubElement(parent, "DataArray", Name=name, type="Float64" if is_real else "Int32", format="ascii")
    if values.ndim == 2:
        array.set("NumberOfComponents", str(values.shape[1]))
    array.text = " ".join(format(value, ".8g" if is_real else "d") for value in values.ravel().tolist())
    return array


def write_vtu(path: str | PathLike[str], modes: ModeShapes) -> None:
    """Each mode is a vector field `mode_N`, scaled to a largest displacement of 1 m, for Warp By Vector."""
    root = Element("VTKFile", type="UnstructuredGrid", version="0.1", byte_order="LittleEndian")
    grid = SubElement(root, "UnstructuredGrid")
    frequencies = _add_array(SubElement(grid, "FieldData"), "frequency_hz", modes.frequencies_hz)
    frequencies.set("NumberOfTuples", str(len(modes.frequencies_hz)))
    # ParaView draws only cells, so a node that is in none gets one of its own.
    alone = np.setdiff1d(np.arange(len(modes.points)), np.append(modes.lines, modes.faces))
    counts = [len(modes.lines), len(modes.faces), len(alone)]
    piece = SubElement(grid, "Piece", NumberOfPoints=str(len(modes.points)), NumberOfCells=str(sum(counts)))
    _add_array(SubElement(piece, "Points"), "points", modes.points)
    cells = SubElement(piece, "Cells")
    _add_array(cells, "connectivity", np.concatenate([modes.lines.ravel(), modes.faces.ravel(), alone]))
    _add_array(cells, "offsets", np.repeat([2, 4, 1], counts).cumsum())
    _add_array(cells, "types", np.repeat([_LINE, _QUAD, _VERTEX], counts))
    fields = SubElement(piece, "PointData", Vectors="mode_1")
    for number, shape in enumerate(modes.displacements, 1):
        _add_array(fields, f"mode_{number}", shape / (np.linalg.norm(shape, axis=1).max() or 1.0))
    indent(root)
    write_text(path, tostring(root, encoding="unicode", xml_declaration=False))
