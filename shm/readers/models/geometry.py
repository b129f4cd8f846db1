"""Tables of nodes and of elements."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shm.readers.models.tables import ModelTable, read_table
from shm.records import Floats

NODE = r"(node|joint|point|grid)(id|no|number|label|name)?"
_NODES = {
    "node": f"{NODE}|id|no|label",
    "x": "x|xorr|xcoord(inate)?",
    "y": "y|ycoord(inate)?",
    "z": "z|zcoord(inate)?",
}
_CORNERS = {"i": "1|start|from", "j": "2|end|to", "k": "3", "l": "4"}
_ELEMENTS = {
    "element": r"(element|elem|frame|bar)(id|no|number|label|name)?|id|no",
    **{key: f"{key}|(node|joint|n)({key}|{others})|({key}|{others})node" for key, others in _CORNERS.items()},
    "member": "member|section|group",
    "hinges": "hinges?|releases?",
}


@dataclass(frozen=True, eq=False)
class Nodes:
    #: Each node's row.
    names: dict[str, int]
    points: Floats
    #: The unit of length in their table, unless it is the metre.
    other_unit: str = ""


def read_nodes(file: Path) -> Nodes:
    table = read_table(file, "nodes", _NODES, list(_NODES))
    stated = [key for key in "xyz" if table.units[key]]
    if 0 < len(stated) < 3:
        cause = f"only {' and '.join(stated)} of the coordinates has a unit"
        raise table.error(None, cause, "Give all three a unit, or none if they are in metres.")
    points = np.column_stack([table.numbers(key, "m") for key in "xyz"])
    return Nodes(table.unique_labels("node"), points, "" if table.scale("x", "m") == 1 else table.units["x"])


def read_elements(file: Path) -> ModelTable:
    return read_table(file, "elements", _ELEMENTS, ["element", "i", "j", "member"])
