"""Modes that a finite-element program has exported, as tables or as a universal file."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from shm.errors import InputError, listed
from shm.readers.models.geometry import NODE, Nodes
from shm.readers.models.tables import ModelTable, find_tables, read_table
from shm.records import Floats

_MODE = r"mode(id|no|number)?|stepnum|lc|loadcase"
_FREQUENCIES = {
    "mode": _MODE,
    "eigenvalue": "eigenvalue",
    "circular": "circfreq|omega|circularfrequency",
    "frequency": "frequency|freq|f",
    "period": "period",
    "modal_mass": "modalmass|generali[sz]edmass",
    "damping": "damping(ratio)?|zeta",
}
_MOTIONS = {
    **{f"u{axis}": f"[udt]{axis}|u{number}" for number, axis in enumerate("xyz", 1)},
    **{f"r{axis}": f"(r|phi|rot){axis}|u?r{number}" for number, axis in enumerate("xyz", 1)},
}
_SHAPES = {"mode": _MODE, "node": NODE, **_MOTIONS, "step": "steptype"}
#: A table's frequency and period are rounded. Beyond this share they are not of one mode.
_SAME_FREQUENCY = 0.05


@dataclass(frozen=True, eq=False)
class ExportedModes:
    nodes: Nodes
    names: list[str]
    frequencies_hz: Floats
    #: NaN where the file gives none.
    modal_masses: Floats
    damping_ratios: Floats
    shapes: Floats  # (modes, nodes, 6); NaN for what the file does not give
    lines: list[tuple[int, int]] = field(default_factory=list)
    warnings: tuple[str, ...] = ()


def read_exported_modes(nodes: Nodes, frequencies: Path, shapes: Path) -> ExportedModes:
    table, with_masses = _frequency_tables(frequencies)
    names = table.unique_labels("mode")
    hertz, unknown = _hertz(table), np.full(len(names), np.nan)
    damping = table.numbers("damping", "", blank=np.nan) if "damping" in table else unknown
    for row in np.flatnonzero((damping < 0) | (damping >= 0.3)).tolist():
        raise table.error(
            row, f"{damping[row]:g} is not a damping ratio", "For percentages, head it 'damping (%)'."
        )
    motions = read_table(shapes, "shapes", _SHAPES, ["mode", "node", "ux|uy|uz"])
    if "step" in motions:  # the same table holds the static cases
        motions = motions.rows_where([step.lower() == "mode" for step in motions.cells["step"]])
    values = _shapes(motions, names, nodes, frequencies)
    if nodes.other_unit and not _length_unit(motions) and np.nan_to_num(values[..., 3:]).any():
        cause = (
            f"the nodes are in {nodes.other_unit} and the displacements have no unit, so the size of the "
            "rotations is ambiguous"
        )
        raise motions.error(None, cause, f"Give their unit in the headings, as 'uz ({nodes.other_unit})'.")
    masses = unknown if with_masses is None else _modal_masses(with_masses, names, motions)
    if with_masses is None and (motions.headings.get("uz", "").lower() == "u3" and "step" in motions):
        cause = "these shapes are scaled to the program's own units of mass, and no modal mass is given"
        raise motions.error(
            None, cause, "Export the table 'Modal Participation Factors' into the same workbook."
        )
    if with_masses is None and _length_scale(motions) != 1:
        cause = "the shapes are not in metres, so a modal mass of 1 kg cannot be assumed"
        raise motions.error(None, cause, "Add a column 'modal_mass (kg m^2)' to the frequencies.")
    return ExportedModes(nodes, list(names), hertz, masses, damping, values)


def _frequency_tables(file: Path) -> tuple[ModelTable, ModelTable | None]:
    """The table of frequencies, and that of modal masses: a workbook may have them on two sheets."""
    needed = ["mode", "frequency|period|circular|eigenvalue"]
    tables = find_tables(file, _FREQUENCIES, needed)
    direct = [table for table in tables if "frequency" in table]
    table = direct[0] if len(direct) == 1 else read_table(file, "frequencies", _FREQUENCIES, needed)
    return table, next((each for each in (table, *tables) if "modal_mass" in each), None)


def _hertz(table: ModelTable) -> Floats:
    found = {}
    for key in (key for key in ("frequency", "circular", "eigenvalue", "period") if key in table):
        values = table.numbers(key)
        for row in np.flatnonzero(values <= 0).tolist():
            remedy = "Leave out rigid-body modes, and check the model's supports."
            raise table.error(row, f"'{table.headings[key]}' is {values[row]:g}", remedy)
        unit = table.units[key].lower()
        if key == "period":
            found[key] = 1 / table.numbers(key, "s")
        elif key == "frequency" and not unit.startswith("rad"):
            is_hertz = re.fullmatch(r"|hz|(1|cyc|cycles?)/(s|sec|time)", unit)
            found[key] = values if is_hertz else table.numbers(key, "Hz")
        else:
            found[key] = (np.sqrt(values) if key == "eigenvalue" else values) / (2 * np.pi)
    first = next(iter(found.values()))
    for key in found.keys() - {"period"}:
        for row in np.flatnonzero(np.abs(found[key] / first - 1) > _SAME_FREQUENCY).tolist():
            raise table.error(
                row, f"'{table.headings[key]}' disagrees with the frequency", "Check their units."
            )
    return found.get("eigenvalue", found.get("circular", first))  # these lose least to rounding


def _length_unit(motions: ModelTable) -> str:
    return motions.units[next(key for key in _MOTIONS if key in motions)]


def _length_scale(motions: ModelTable) -> float:
    return motions.scale(next(key for key in _MOTIONS if key in motions), "m")


def _modal_masses(table: ModelTable, names: dict[str, int], motions: ModelTable) -> Floats:
    """For shapes in metres. A plain mass belongs to shapes that are plain numbers."""
    rows, unit = table.unique_labels("mode"), table.units["modal_mass"]
    for name in names.keys() - rows.keys():
        raise table.error(None, f"mode {name} has no modal mass", "Add its row.")
    spelt = re.sub(r"(?i)^kn\b", "kN", re.sub(r"(?i)^kip\b", "kip", unit))
    spelt = re.sub(
        r"(?i)^tonf\b", "tf", re.sub(r"(?i)^kgf\b", "kgf", re.sub(r"(?i)^lb(?=.*s)", "lbf", spelt))
    )
    table = replace(table, units=table.units | {"modal_mass": spelt})
    try:
        masses = table.numbers("modal_mass", "kg")
    except InputError as as_mass:
        try:
            masses = table.numbers("modal_mass", "kg m^2")
        except InputError:
            raise as_mass from None
    else:
        length, scale = _length_unit(motions), _length_scale(motions)
        # A force over an acceleration in the shapes' own length shows one consistent system of units.
        if scale != 1 and not re.search(rf"(?i)/\s*{re.escape(length)}$", unit):
            cause = "the shapes are not in metres, so a modal mass in plain units of mass is ambiguous"
            own = unit or "kg"
            remedy = (
                f"If the program's units are {own} and {length}, head it 'modal_mass ({own} {length}^2)'."
            )
            raise table.error(None, cause, remedy)
        masses = masses * scale**2
    for row in np.flatnonzero(masses <= 0).tolist():
        raise table.error(row, f"the modal mass is {masses[row]:g}", "Give a positive one.")
    return masses[[rows[name] for name in names]]


def _shapes(table: ModelTable, names: dict[str, int], nodes: Nodes, frequencies: Path) -> Floats:
    shapes = np.full((len(names), len(nodes.names), 6), np.nan)
    places: dict[tuple[int, int], int] = {}
    for row, (mode, node) in enumerate(zip(table.labels("mode"), table.labels("node"), strict=True)):
        if mode not in names:
            raise table.error(row, f"mode {mode} is not in {frequencies.name}", "Add its frequency there.")
        if node not in nodes.names:
            raise table.error(row, f"node {node} is not among the nodes", "Export all the nodes.")
        if (first := places.setdefault((names[mode], nodes.names[node]), row)) != row:
            cause = f"mode {mode} at node {node} is also in row {table.row_numbers[first]}"
            raise table.error(row, cause, "Export one modal case, once.")
    if missing := list(names.keys() - set(table.labels("mode"))):
        raise table.error(
            None, f"there is no shape of mode {listed(sorted(missing))}", "Export every mode's."
        )
    modes, rows = np.array(list(places)).T
    for column, key in enumerate(_MOTIONS):
        if key in table:
            is_radians = table.units[key].lower() in ("", "rad", "radians")
            unit = "m" if column < 3 else None if is_radians else "rad"
            shapes[modes, rows, column] = table.numbers(key, unit, blank=np.nan if column > 2 else None)
    return shapes
