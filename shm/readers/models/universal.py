"""Nodes, elements and normal modes in a universal file: datasets 15, 2411, 2412, 55, 2414, 164 and 2420."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from shm.errors import InputError
from shm.readers.models.exported_modes import ExportedModes
from shm.readers.models.geometry import Nodes
from shm.readers.models.tables import read_lines
from shm.readers.opening import naming, parsing
from shm.records import Floats

#: Fields of fixed width may touch, as in `1.0E+00-2.0E+00`.
_FIELD = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?")
_NORMAL_MODE, _DISPLACEMENT, _AT_NODES = 2, 8, 1
_REAL_TYPES = (2, 4)
_BEAM_TYPES = (11, 21, 22, 23, 24)
#: A mode's number, frequency, modal mass and damping ratio, and its values by node.
_Mode = tuple[int, float, float, float, dict[str, list[float]]]


def read_universal(file: Path, nodes: Nodes | None = None) -> ExportedModes:
    """`nodes` stand in for those of a file that has none."""
    with naming(file), parsing("UFF"):
        sets: dict[int, list[list[str]]] = {}
        for kind, lines in _datasets(read_lines(file)):
            sets.setdefault(kind, []).append(lines)
        # The file's factors divide its values to give SI.
        length, force = 1 / np.array(_fields(sets[164][0][1])[:2]) if 164 in sets else (1.0, 1.0)
        records = _node_records(sets)
        if len(records):
            nodes = Nodes(
                {f"{label:.0f}": row for row, label in enumerate(records[:, 0])}, records[:, 4:] * length
            )
        if nodes is None:
            raise InputError("it holds no nodes, as a dataset 15 or 2411", "Export them too.")
        found = [*map(_from_55, sets.get(55, [])), *map(_from_2414, sets.get(2414, []))]
        modes = [mode for mode in found if mode is not None]
        if not modes:
            raise InputError(
                "it holds no real normal modes, as a dataset 55 or 2414", "Export the modes' shapes."
            )
        numbers, hertz, masses, damping, values = zip(*modes, strict=True)
        if min(hertz) <= 0:
            cause = f"mode {numbers[int(np.argmin(hertz))]} has a frequency of {min(hertz):g} Hz"
            raise InputError(cause, "Leave out rigid-body modes, and check the model's supports.")
        shapes = np.full((len(modes), len(nodes.names), 6), np.nan)
        for shape, by_node in zip(shapes, values, strict=True):
            for node, motion in by_node.items():
                if node not in nodes.names:
                    raise InputError(f"node {node} has a shape but no place", "Export all the nodes.")
                shape[nodes.names[node], : len(motion)] = motion
        shapes[..., 3:] /= length  # the translations stay plain numbers, as the modal mass takes them
        given = np.where(np.array(masses) > 0, masses, np.nan if force == length else 1.0)
        warnings = (
            []
            if 164 in sets
            else [f"{file.name} states no units, in a dataset 164, so they are taken as SI."]
        )
        if force != length and min(masses) <= 0:
            warnings.append(
                f"{file.name} gives no modal mass, so it is taken as {force / length:g} kg, its unit."
            )
        return ExportedModes(
            nodes,
            [
                str(number)
                for number in (numbers if len(set(numbers)) == len(modes) else range(1, len(modes) + 1))
            ],
            np.array(hertz),
            given * force / length,
            np.where(np.array(damping) > 0, damping, np.nan),
            shapes,
            [pair for lines in sets.get(2412, []) for pair in _edges(lines, nodes)],
            tuple(warnings),
        )


def _datasets(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    marks = [number for number, line in enumerate(lines) if line.strip() == "-1" and len(line.rstrip()) <= 6]
    if len(marks) % 2 or not marks:
        raise InputError("it is cut short, or is not a universal file in text", "Export it again, as ASCII.")
    for start, end in zip(marks[::2], marks[1::2], strict=True):
        yield int(_fields(lines[start + 1])[0]), lines[start + 2 : end]


def _fields(text: str) -> list[float]:
    return [float(field.lower().replace("d", "e")) for field in _FIELD.findall(text)]


def _node_records(sets: dict[int, list[list[str]]]) -> Floats:
    """(nodes, 7): label, two coordinate systems, colour, and place."""
    text = " ".join(line for kind in (15, 2411) for lines in sets.get(kind, []) for line in lines)
    records = np.array(_fields(text)).reshape(-1, 7)
    for label in _turned_systems(sets):
        for record in records[(records[:, 1:3] == label).any(axis=1)]:
            cause = f"node {record[0]:.0f} uses coordinate system {label}, which is not the global one"
            raise InputError(cause, "Export the nodes and the shapes in global axes.")
    return records


def _turned_systems(sets: dict[int, list[list[str]]]) -> Iterator[int]:
    for lines in sets.get(2420, []):
        for start in range(2, len(lines) - 5, 6):
            label, kind = _fields(lines[start])[:2]
            if kind or not np.allclose(
                np.reshape(_fields(" ".join(lines[start + 2 : start + 6])), (4, 3)), np.eye(4, 3)
            ):
                yield int(label)
    for lines in sets.get(18, []):
        for start in range(0, len(lines) - 3, 4):
            label, kind = _fields(lines[start])[:2]
            origin, along, in_plane = np.reshape(_fields(" ".join(lines[start + 2 : start + 4])), (3, 3))
            if kind or origin.any() or along[1:].any() or in_plane[1] or min(along[0], in_plane[2]) <= 0:
                yield int(label)


def _by_node(lines: list[str], count: int) -> dict[str, list[float]]:
    rows = np.array(_fields(" ".join(lines))).reshape(-1, count + 1)
    return {f"{row[0]:.0f}": row[1:].tolist() for row in rows}


def _is_shape(description: list[float]) -> bool:
    _, analysis, _, meaning, number_type, count = description
    # Test programs label a shape by what they measured: displacement, velocity or acceleration.
    is_motion = meaning in (0, 1, _DISPLACEMENT, 11, 12)
    return analysis == _NORMAL_MODE and is_motion and number_type in _REAL_TYPES and count in (3, 6)


def _from_55(lines: list[str]) -> _Mode | None:
    if not _is_shape(description := _fields(lines[5])):
        return None
    frequency, mass, damping = [*_fields(lines[7]), 0.0, 0.0][:3]
    return int(_fields(lines[6])[3]), frequency, mass, damping, _by_node(lines[8:], int(description[5]))


def _from_2414(lines: list[str]) -> _Mode | None:
    if _fields(lines[2])[0] != _AT_NODES or not _is_shape(description := _fields(lines[8])):
        return None
    _, frequency, _, mass, damping = _fields(lines[11])[:5]
    return int(_fields(lines[9])[5]), frequency, mass, damping, _by_node(lines[13:], int(description[5]))


def _edges(lines: list[str], nodes: Nodes) -> Iterator[tuple[int, int]]:
    """The outlines of beams and plates, which are only drawn."""
    rows = [[int(field) for field in _fields(line)] for line in lines]
    position = 0
    while position < len(rows) and len(rows[position]) == 6:
        kind, count = rows[position][1], rows[position][5]
        # Some writers leave out a beam's record of its sections.
        has_sections = kind in _BEAM_TYPES and len(rows[position + 1]) == 3
        start = position + 1 + has_sections
        position = start + -(-count // 8)
        corners = [nodes.names.get(str(label)) for row in rows[start:position] for label in row]
        outline = [corner for corner in corners if corner is not None]
        if kind < 100:  # not a solid
            yield from pairwise(outline + outline[:1] * (kind not in _BEAM_TYPES))
