"""Frame sections: their rigidities along a frame, and where their cardinal points lie."""

from dataclasses import dataclass

import numpy as np

from shm.bridges.nodal.csi.context import Context, Material, look_up
from shm.fe.frame import rectangle_torsion
from shm.readers.models.csi_text import Row
from shm.records import Floats

#: A section's numbers. The first six are in the order of `fe.flexibility`.
EA, GJ, EI33, GA2, EI22, GA3, EI23, MASS, WEIGHT, MODULUS = range(10)
_SECTION_FACTORS = ("AMod", "JMod", "I3Mod", "A2Mod", "I2Mod", "A3Mod", "", "MMod", "WMod", "")
_FRAME_FACTORS = ("AMod", "JMod", "I33Mod", "AS2Mod", "I22Mod", "AS3Mod", "", "MassMod", "WeightMod", "")
_POWERS = {"linear": 1, "parabolic": 2, "cubic": 3}
_SYMMETRIC = ("rectangular", "circle", "pipe", "box/tube", "general", "double channel")
CENTROID, SHEAR_CENTRE = 10, 11


def frame_factors(row: Row | None) -> Floats:
    """A frame's own modifiers, which multiply its section's."""
    if row is None:
        return np.ones(len(_FRAME_FACTORS))
    return _with_coupling(
        [
            row.size(own, row.size(other, 1.0))
            for own, other in zip(_FRAME_FACTORS, _SECTION_FACTORS, strict=True)
        ]
    )


def _properties(row: Row) -> list[float]:
    """In the order of `fe.flexibility`.

    The program exports them; a file that a script wrote may have only sizes.
    """
    if "Area" not in row and row.word("Shape") in ("rectangular", "circle"):
        depth = row.size("t3", length=1)
        if row.word("Shape") == "circle":
            area, inertia = np.pi * depth**2 / 4, np.pi * depth**4 / 64
            return [area, 2 * inertia, inertia, 0.9 * area, inertia, 0.9 * area]
        area = depth * (width := row.size("t2", length=1))
        torsion = float(rectangle_torsion(width, depth))
        return [area, torsion, area * depth**2 / 12, area * 5 / 6, area * width**2 / 12, area * 5 / 6]
    powers = {"Area": 2, "TorsConst": 4, "I33": 4, "AS2": 2, "I22": 4, "AS3": 2}
    return [
        row.size(key, 0.0 if key in ("AS2", "AS3") else None, length=power) for key, power in powers.items()
    ]


def _centroid_height(points: list[Row]) -> float:
    """Above the middle of a section's polygons. Older versions export nothing else that gives it."""
    polygons: dict[str, list[Row]] = {}
    for point in points:
        polygons.setdefault(point.get("Polygon"), []).append(point)
    if len({point["Material"] for point in points if "Material" in point}) > 1:
        raise points[0].unsupported(
            "an insertion point on a composite section whose centroid is not stated", "Use joint offsets"
        )
    area = moment = 0.0
    for rows in polygons.values():
        x, y = (np.array([row.number(key, length=1) for row in rows]) for key in "XY")
        triangles = (x * np.roll(y, -1) - y * np.roll(x, -1)) / 2
        triangles *= np.sign(triangles.sum()) * (-1 if rows[0].is_yes("Opening") else 1)
        area, moment = area + triangles.sum(), moment + triangles @ (y + np.roll(y, -1)) / 3
    if not area > 0:
        raise points[0].error("the section's outline has no area", "Export the table with all its rows.")
    heights = [point.number("Y", length=1) for point in points]
    return float(moment / area - (min(heights) + max(heights)) / 2)


def _with_coupling(listed: list[float]) -> Floats:
    factors = np.array(listed)
    factors[EI23] = np.sqrt(factors[EI33] * factors[EI22])
    return factors


@dataclass(frozen=True, eq=False)
class Profile:
    """A section along a frame: segments between `breaks`, which are distances from the frame's joint I."""

    breaks: Floats
    rows: list[tuple[Row, Row]]
    numbers: Floats  # (segments, 2, 10)
    powers: Floats  # (segments, 10): that root of each number varies linearly

    @property
    def is_uniform(self) -> bool:
        return bool((self.numbers == self.numbers[0, 0]).all())

    def locate(self, distances: Floats) -> tuple[np.ndarray, Floats]:
        segments = np.searchsorted(self.breaks[1:-1], distances)
        return segments, ((distances - self.breaks[segments]) / np.diff(self.breaks)[segments]).clip(0, 1)

    def at(self, distances: Floats) -> Floats:
        segments, fractions = self.locate(distances)
        powers = self.powers[segments]
        start, end = (self.numbers[segments, side] ** (1 / powers) for side in (0, 1))
        return (start + (end - start) * fractions[:, None]) ** powers


class Sections:
    def __init__(self, context: Context) -> None:
        self._context, text = context, context.text
        self._general = text.by("FRAME SECTION PROPERTIES 01 - GENERAL", "SectionName")
        self._tapers = text.grouped("FRAME SECTION PROPERTIES 05 - NONPRISMATIC", "SectionName")
        self._polygons = text.grouped("FRAME SECTION PROPERTIES 06 - POLYGON DATA", "SectionName")
        self._known: dict[tuple[Row, Material | None], Floats] = {}

    def _numbers(self, row: Row, overwrite: Material | None) -> Floats:
        if (row, overwrite) not in self._known:
            material = overwrite or self._context.material(row)
            modulus, shear = material.modulus, material.shear_modulus
            area, torsion, i33, shear2, i22, shear3 = _properties(row)
            numbers = [
                modulus * area,
                shear * torsion,
                modulus * i33,
                shear * shear2,
                modulus * i22,
                shear * shear3,
                modulus * row.number("I23", 0.0, length=4),
                material.density * area,
                material.unit_weight * area,
                modulus,
            ]
            self._known[row, overwrite] = numbers * _with_coupling(
                [row.size(key, 1.0) for key in _SECTION_FACTORS]
            )
        return self._known[row, overwrite]

    def profile(self, assigned: Row, start: float, end: float) -> Profile:
        """A taper spans the clear length, from `start` to `end`, unless the frame is part of a longer one."""
        own = look_up(assigned, "AnalSect", self._general, "section")
        overwrite = (
            None
            if assigned.word("MatProp", "default") == "default"
            else self._context.material(assigned, "MatProp")
        )
        if own.word("Shape") != "nonprismatic":
            numbers = np.tile(self._numbers(own, overwrite), (1, 2, 1))
            return Profile(np.array([start, end]), [(own, own)], numbers, np.ones((1, 10)))
        segments = look_up(assigned, "AnalSect", self._tapers, "the taper of section")
        total = end - start
        if assigned.word("NPSectType", "advanced") != "default" and assigned.size("NPSectLen", 0.0) > 0:
            total = assigned.size("NPSectLen", length=1)
            start = -total * assigned.number("NPSectRD", 0.0)
        is_fixed = np.array([row.word("LengthType") == "absolute" for row in segments])
        sizes = np.array(
            [
                row.size("AbsLength", length=1) if fixed else row.size("VarLength")
                for row, fixed in zip(segments, is_fixed, strict=True)
            ]
        )
        rest = total - sizes[is_fixed].sum()
        if sizes[~is_fixed].any():
            sizes[~is_fixed] *= max(rest, 0.0) / sizes[~is_fixed].sum()
        segments = [row for row, size in zip(segments, sizes, strict=True) if size > 0]
        if not segments:
            raise own.error("the taper has no length", "Give its segments lengths.")
        rows = [
            (
                look_up(row, "StartSect", self._general, "section"),
                look_up(row, "EndSect", self._general, "section"),
            )
            for row in segments
        ]
        powers = np.ones((len(segments), 10))
        for own_powers, row in zip(powers, segments, strict=True):
            for column, key in ((EI33, "EI33Var"), (EI22, "EI22Var")):
                if row.word(key, "linear") not in _POWERS:
                    raise row.error(f"{key} is '{row[key]}'", "Give Linear, Parabolic or Cubic.")
                own_powers[column] = _POWERS[row.word(key, "linear")]
        breaks = start + np.append(0.0, sizes[sizes > 0].cumsum()) * total / sizes.sum()
        return Profile(
            breaks, rows, np.array([[self._numbers(row, overwrite) for row in pair] for pair in rows]), powers
        )

    def centroid_from(self, point: int, profile: Profile, distance: float) -> Floats:
        """From a cardinal point to the centroid, along local axes 2 and 3."""
        (segment,), (fraction,) = profile.locate(np.array([distance]))
        start, end = (self._centroid_from(point, row) for row in profile.rows[segment])
        return start + fraction * (end - start)

    def _centroid_from(self, point: int, row: Row) -> Floats:
        if point >= CENTROID:
            if point == SHEAR_CENTRE and (row.number("EccV2", 0.0) or row.number("EccV3", 0.0)):
                raise row.unsupported("insertion at a shear centre that is not the centroid")
            return np.zeros(2)
        # Points count from the bottom left, and axis 3 points to the left.
        sides = ((point - 1) // 3 - 1, 1 - (point - 1) % 3)
        if sides[1]:
            self._context.warn(
                "Frames are inserted at the left or right of their section. The left is taken as the "
                "side of local "
                "axis +3, which is unconfirmed: compare with the program's own frequencies."
            )
        return np.array(
            [
                self._off_centre(row, axis) - (side and side * self._size(row, axis) / 2)
                for axis, side in zip((2, 3), sides, strict=True)
            ]
        )

    def _fibres(self, row: Row, axis: int) -> tuple[float, float] | None:
        """The distances from the centroid to the faces at the positive and negative ends of an axis."""
        inertia, *moduli = ("I33", "S33Top", "S33Bot") if axis == 2 else ("I22", "S22Left", "S22Right")
        if not all(row.size(key, 0.0) for key in moduli):
            return None
        first, second = (row.size(inertia, length=4) / row.size(key, length=3) for key in moduli)
        return first, second

    def _size(self, row: Row, axis: int) -> float:
        """Of the box around the section."""
        if polygon := self._polygons.get(row["SectionName"]):
            return float(np.ptp([point.number("Y" if axis == 2 else "X", length=1) for point in polygon]))
        keys = ("t3",) if axis == 2 or row.word("Shape") in ("circle", "pipe") else ("t2", "t2b")
        if size := max(row.size(key, 0.0, length=1) for key in keys) or sum(self._fibres(row, axis) or ()):
            return size
        raise row.unsupported("an insertion point on a section with no dimensions", "Use joint offsets")

    def _off_centre(self, row: Row, axis: int) -> float:
        """From the middle of that box to the centroid."""
        shape = row.word("Shape")
        if f"CGOffset{axis}" in row:
            return row.number(f"CGOffset{axis}", length=1)
        if shape in _SYMMETRIC or (shape, axis) in (
            ("channel", 2),
            ("i/wide flange", 3),
            ("tee", 3),
            ("double angle", 3),
        ):
            return 0.0
        if shape in ("i/wide flange", "tee"):
            depth, width, top, web = (row.size(key, length=1) for key in ("t3", "t2", "tf", "tw"))
            base, bottom = (
                (0.0, 0.0)
                if shape == "tee"
                else (row.size("t2b", width, length=1), row.size("tfb", top, length=1))
            )
            areas = np.array([width * top, web * (depth - top - bottom), base * bottom])
            return float(areas @ [depth - top, bottom - top, bottom - depth] / 2 / areas.sum())
        if fibres := self._fibres(row, axis):
            return (fibres[1] - fibres[0]) / 2
        if axis == 2 and (points := self._polygons.get(row["SectionName"])):
            return _centroid_height(points)
        if axis == 3 and shape == "bridge section":
            self._context.warn(
                "A bridge section does not say where its centroid is across it, and is taken as symmetric."
            )
            return 0.0
        raise row.unsupported(
            "an insertion point on a section whose centroid is not stated", "Use joint offsets"
        )
