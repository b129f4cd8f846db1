"""Coordinate systems and local axes. A set of axes is a matrix whose rows are axes 1, 2 and 3."""

import math

import numpy as np

from shm.fe.elements import unit
from shm.fe.frame import UP, upward
from shm.readers.models.csi_text import CsiText, Row
from shm.records import Floats

_PARALLEL = 1e-3  # the sine of the angle within which two directions are one
_TYPICAL, _ADVANCED = "{} LOCAL AXES ASSIGNMENTS 1 - TYPICAL", "{} LOCAL AXES ASSIGNMENTS 2 - ADVANCED"


def turned(axes: Floats, about: int, degrees: float) -> Floats:
    """By the right-hand rule about one of their own number, counted from 0."""
    first, second, angle = (about + 1) % 3, (about + 2) % 3, math.radians(degrees)
    rotation = np.eye(3)
    # Rounded, so that a quarter turn leaves no stray terms.
    cosine, sine = round(math.cos(angle), 15), round(math.sin(angle), 15)
    rotation[[first, first, second, second], [first, second, first, second]] = cosine, sine, -sine, cosine
    return rotation @ axes


def _turned_thrice(axes: Floats, row: Row, keys: tuple[str, str, str]) -> Floats:
    for about, key in zip((2, 1, 0), keys, strict=True):
        axes = turned(axes, about, row.number(key, 0.0))
    return axes


def _completed(first: int, axis: Floats, second: int, in_plane: Floats) -> Floats:
    axes = np.empty((3, 3))
    axes[first] = axis = unit(axis)
    axes[second] = unit(in_plane - axis * (in_plane @ axis))
    third = 3 - first - second
    axes[third] = np.cross(axes[(third + 1) % 3], axes[(third + 2) % 3])
    return axes


class Axes:
    def __init__(self, text: CsiText, joints: dict[str, Row]) -> None:
        self._text, self._systems = text, text.by("COORDINATE SYSTEMS", "Name")
        self.points = {name: self._point(row) for name, row in joints.items()}
        self._assigned = {
            kind: (
                text.by(_TYPICAL.format(kind.upper()), kind),
                text.by(_ADVANCED.format(kind.upper()), kind),
            )
            for kind in ("Joint", "Frame", "Area", "Link")
        }

    def system(self, row: Row, key: str, local: Floats | None = None) -> Floats:
        """The axes of the coordinate system that a key names. `local` is what the object's own are."""
        if local is not None and "local" in row.word(key, "local") and row.get(key) not in self._systems:
            return local
        if row.word(key, "global") == "global":
            return np.eye(3)
        if row[key] not in self._systems:
            raise row.error(f"coordinate system {row[key]} is not defined", "Export all the model's tables.")
        return _turned_thrice(np.eye(3), self._systems[row[key]], ("AboutZ", "AboutY", "AboutX"))

    def _point(self, row: Row) -> Floats:
        if "GlobalX" in row:
            return np.array([row.number(f"Global{axis}", length=1) for axis in "XYZ"])
        x, kind = row.number("X" if "X" in row else "XorR", length=1), row.word("CoordType", "cartesian")
        if kind == "cartesian":
            y = row.number("Y", length=1)
        elif kind == "cylindrical":
            x, y, _ = x * turned(np.eye(3), 2, row.number("T"))[0]
        else:
            raise row.unsupported(f"a joint in {kind} coordinates")
        point = np.array([x, y, row.number("Z", length=1)])
        if row.word("CoordSys", "global") == "global":
            return point
        turned_point = point @ self.system(row, "CoordSys")
        return turned_point + [self._systems[row["CoordSys"]].number(axis, 0.0, length=1) for axis in "XYZ"]

    def _vector(self, row: Row, prefix: str, direction_key: str) -> Floats:
        option, system = row.word(f"{prefix}Option1"), self.system(row, f"{prefix}CoordSys")
        if option == "two joints" and all(row[f"{prefix}VecJt{end}"] in self.points for end in (1, 2)):
            return self.points[row[f"{prefix}VecJt2"]] - self.points[row[f"{prefix}VecJt1"]]
        if option == "user vector":
            return np.array([row.number(f"{prefix}Vec{axis}") for axis in "XYZ"]) @ system
        if option == "coord dir" and (name := row.word(direction_key)).lstrip("+-") in ("x", "y", "z"):
            return system["xyz".index(name[-1])] * (-1 if name[0] == "-" else 1)
        raise row.unsupported(f"an axis given by '{row.get(f'{prefix}Option1')}' ({row.get(direction_key)})")

    def _advanced(self, row: Row, axis: Floats | None) -> Floats:
        """`axis` is the one that the object's shape fixes, if any."""
        if row["LocalPlane"] not in ("12", "13", "21", "23", "31", "32"):
            raise row.error(f"LocalPlane is '{row['LocalPlane']}'", "Give two axes, such as 12.")
        first, second = (int(digit) - 1 for digit in row["LocalPlane"])
        axis = self._vector(row, "Ax", "AxCoordDir") if axis is None else axis
        for key in ("CoordDir1", "CoordDir2"):
            in_plane = self._vector(row, "Pl", key)
            if np.linalg.norm(np.cross(axis, in_plane)) > _PARALLEL * np.linalg.norm(axis) * np.linalg.norm(
                in_plane
            ):
                return _completed(first, axis, second, in_plane)
        raise row.error("the two directions that fix the local axes are parallel", "Correct them.")

    def _rows(self, kind: str, name: str) -> tuple[Row | None, Row | None]:
        typical, advanced = (table.get(name) for table in self._assigned[kind])
        return typical, advanced if typical is None or typical.is_yes("AdvanceAxes", True) else None

    def of_joints(self) -> dict[str, Floats]:
        """Of those whose axes are not the global ones."""
        found = {}
        for name in {key for table in self._assigned["Joint"] for key in table} & self.points.keys():
            typical, advanced = self._rows("Joint", name)
            axes = np.eye(3) if advanced is None else self._advanced(advanced, None)
            found[name] = (
                axes if typical is None else _turned_thrice(axes, typical, ("AngleA", "AngleB", "AngleC"))
            )
        return found

    def of_line(self, kind: str, name: str, chord: Floats | None) -> Floats:
        """Axis 1 runs from I to J, and axis 2 points up.

        A link with no length has no chord, and stands upright.
        """
        typical, advanced = self._rows(kind, name)
        along = UP if chord is None else unit(chord)
        axes = _completed(0, along, 1, upward(along)) if advanced is None else self._advanced(advanced, chord)
        return axes if typical is None else turned(axes, 0, typical.number("Angle", 0.0))

    def of_area(self, name: str, normal: Floats) -> Floats:
        """Axis 3 is the normal, and axis 2 points up; in a level area it points along +Y."""
        typical, advanced = self._rows("Area", name)
        second = np.array([0.0, 1.0, 0.0]) if math.hypot(*normal[:2]) < _PARALLEL else UP
        axes = _completed(2, normal, 1, second) if advanced is None else self._advanced(advanced, normal)
        return axes if typical is None else turned(axes, 2, typical.number("Angle", 0.0))
