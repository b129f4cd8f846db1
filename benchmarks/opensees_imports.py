"""What OpenSeesPy gives for the frames in `models/`, and for each case of `structure_imports`.

Run it with the peers' Python: `.venv-peers/bin/python -m benchmarks.opensees_imports`. It shares only
numbers with the product: each feature is modelled here in OpenSees's own way.
"""

import csv
import tomllib
from itertools import count, pairwise
from pathlib import Path

import numpy as np
import openseespy.opensees as ops
from scipy.spatial.transform import Rotation

from benchmarks.structure_imports import FEATURES, FRAMES, JOINTS, LINK_SPRINGS, PLATE, SECTIONS

MODULUS, SHEAR_MODULUS, DENSITY, POISSON = 200e6, 80e6, 7.85, 0.25
STIFF = 1e11
tags = count(10_000)


class Model:
    def __init__(self, points):
        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 6)
        self.masses = {}
        for tag, point in points.items():
            ops.node(tag, *map(float, point))

    def node(self, point):
        ops.node(tag := next(tags), *map(float, point))
        return tag

    def lump(self, node, mass):
        self.masses[node] = self.masses.get(node, 0) + (
            np.array(mass) if np.ndim(mass) else mass * np.repeat([1, 0], 3)
        )

    def springs(self, first, last, stiffnesses, *more, kind="zeroLength"):
        directions = [index + 1 for index, stiffness in enumerate(stiffnesses) if stiffness]
        materials = [next(tags) for _ in directions]
        for material, direction in zip(materials, directions, strict=True):
            ops.uniaxialMaterial("Elastic", material, float(stiffnesses[direction - 1]))
        ops.element(kind, next(tags), first, last, "-mat", *materials, "-dir", *directions, *more)

    def ground(self, node, stiffnesses, *more):
        ops.fix(base := self.node(place(node)), *[1] * 6)
        self.springs(base, node, stiffnesses, *more)

    def beam(self, first, last, section, angle=0.0, offset=None):
        area, torsion, i33, i22, as2, as3 = section[:6]
        offsets = () if offset is None else ("-jntOffset", *offset, *offset)
        ops.geomTransf("Linear", tag := next(tags), *third_axis(first, last, angle), *offsets)
        ops.section("Elastic", tag, MODULUS, area, i33, i22, SHEAR_MODULUS, torsion, as2 / area, as3 / area)
        ops.beamIntegration("Lobatto", tag, tag, 3)
        ops.element("forceBeamColumn", tag, first, last, tag, tag)

    def chain(self, first, last, fractions, section_at):
        """Pieces with no mass between them."""
        start, end = place(first), place(last)
        nodes = [first, *(self.node(start + share * (end - start)) for share in fractions[1:-1]), last]
        for pair, ends in zip(pairwise(nodes), pairwise(fractions), strict=True):
            self.beam(*pair, section_at(np.mean(ends)))

    def frequencies(self, modes):
        for node, mass in self.masses.items():
            ops.mass(node, *map(float, mass))
        ops.constraints("Transformation")
        solver = (
            "-fullGenLapack" if len(self.masses) < 10 and len(ops.getNodeTags()) < 30 else "-genBandArpack"
        )
        return np.sqrt(ops.eigen(solver, modes)) / (2 * np.pi)


def place(node):
    return np.array(ops.nodeCoord(node))


def third_axis(first, last, degrees=0.0):
    along = (place(last) - place(first)) / np.linalg.norm(place(last) - place(first))
    third = np.cross(along, [1.0, 0, 0] if abs(along[2]) > 0.999999 else [0, 0, 1.0])
    return Rotation.from_rotvec(np.radians(degrees) * along).apply(third / np.linalg.norm(third)).tolist()


def tapered(x):
    """Along the 12 m beam: deep to shallow over 8 m, and back over 4 m."""
    share, power = (1 - x / 8, 3) if x < 8 else ((x - 8) / 4, 2)
    shallow, deep, powers = (
        np.array(SECTIONS["BEAM"][:6]),
        np.array(SECTIONS["DEEP"][:6]),
        np.array([1, 1, power, 1, 1, 1]),
    )
    return (((1 - share) * shallow ** (1 / powers) + share * deep ** (1 / powers)) ** powers).tolist()


def portal(feature):
    extra = {"body constraint": {7: (13, 1, 5)}, "links": {7: (0, 0, 5)}}.get(feature, {})
    frames = FRAMES | {"body constraint": {5: (6, 7, "COL")}, "links": {1: (1, 7, "COL")}}.get(feature, {})
    model = Model(JOINTS | extra)
    for joint in {"local axes": (1, 6), "links": (1, 6), "springs": (5, 6)}.get(feature, (1, 5, 6)):
        ops.fix(joint, *[1] * 6)
    for number, (first, last, name) in frames.items():
        section, length = SECTIONS[name], np.linalg.norm(place(last) - place(first))
        shares = np.full(2, section[0] * length / 2)
        if feature == "taper" and name == "BEAM":
            start, steps = place(first)[0], np.linspace(0, 1, 71)
            model.chain(
                first, last, steps, lambda share, start=start, length=length: tapered(start + share * length)
            )
            middles = (steps[1:] + steps[:-1]) / 2
            shares = (
                np.array([1 - middles, middles])
                @ [tapered(start + at * length)[0] for at in middles]
                * length
                / 70
            )
        elif feature == "end offsets" and number in (1, 3):
            rigid = (*section[:2], *(1e5 * value for value in section[2:6]))
            ends = [0, 0.3 / length, 1 - 0.7 / length, 1]
            model.chain(
                first,
                last,
                ends,
                lambda at, own=(rigid, section), ends=ends: own[bool(ends[1] < at < ends[2])],
            )
        elif feature == "releases" and number == 2:
            model.springs(first, own := model.node(place(first)), [STIFF] * 3)
            model.beam(own, last, section)
        elif feature == "releases" and number == 3:
            model.springs(own := model.node(place(last)), last, [STIFF, 500, STIFF, STIFF, 20000, STIFF])
            model.beam(first, own, section)
        else:
            offset = (
                {2: (0.0, 0.0, -0.3), 3: (0.0, -0.5, -0.3)}.get(number) if feature == "insertion" else None
            )
            model.beam(
                first,
                last,
                section,
                {1: 30, 3: -20, 5: 50}.get(number, 0) * (feature == "local axes"),
                offset,
            )
        for joint, share in zip((first, last), shares, strict=True):
            model.lump(joint, DENSITY * share)
    if feature == "local axes":
        axes = Rotation.from_euler("ZYX", [30, -40, 20], degrees=True).as_matrix().T
        model.ground(5, [0, STIFF, STIFF, STIFF], "-orient", *axes[0], *axes[1])
    elif feature == "body constraint":
        ops.rigidLink("beam", 4, 7)
    elif feature == "links":
        second = (np.cos(np.radians(25)), np.sin(np.radians(25)), 0.0)
        model.springs(
            7, 2, LINK_SPRINGS, "-orient", 0.0, 0.0, 1.0, *second, "-shearDist", 0.8, 0.3, kind="twoNodeLink"
        )
        model.ground(5, LINK_SPRINGS, "-orient", 0.0, 0.0, 1.0, 0.8, -0.6, 0.0)
        for joint in (7, 2):
            model.lump(joint, 0.2)
    elif feature == "springs":
        model.ground(1, LINK_SPRINGS)
    elif feature == "added masses":
        for joint, mass in ((3, [1, 2, 3, 4, 5, 6]), (2, 0.785), (3, 1.75), (4, 1.75)):
            model.lump(joint, mass)
    return model.frequencies(4)


def plate(feature):
    length, width, thickness, along, across = PLATE
    xs, ys, model = np.linspace(0, length, 2 * along + 1), np.linspace(0, width, 2 * across + 1), Model({})
    nodes = np.array([[model.node((x, y, 0)) for y in ys] for x in xs])
    raised = nodes.copy()
    if feature == "shells with offsets":
        for i, j in np.ndindex(along + 1, len(ys)):
            raised[i, j] = model.node((xs[i], ys[j], 0.1))
            if i:
                ops.rigidLink("beam", int(nodes[i, j]), int(raised[i, j]))
    for node in {*nodes[0], *raised[0], *nodes[-1]}:
        ops.fix(int(node), *[1] * 6)
    quarter = xs[1] * ys[1] / 4
    for i, j in np.ndindex(len(xs) - 1, len(ys) - 1):
        own = thickness + 0.06 * max(i + 0.5 - along, 0) / along * (feature == "shells with offsets")
        corners = ([i, i + 1, i + 1, i], [j, j, j + 1, j + 1])
        ops.section("ElasticMembranePlateSection", tag := next(tags), MODULUS, POISSON, own, 0.0)
        kind = "ShellDKGQ" if "thin" in feature else "ShellMITC4"
        ops.element(kind, tag, *(raised if i < along else nodes)[corners].tolist(), tag)
        for node in nodes[corners].tolist():
            model.lump(node, quarter * (DENSITY * own + 0.3 * (feature == "thick shells" and i < along)))
            if "springs" in feature and i >= along:
                model.ground(node, [0, 0, 2000 * quarter])
    return model.frequencies(4)


def shipped(name):
    """Beams have consistent mass, and bars lumped mass."""
    folder = Path(__file__).parents[1] / "models"
    structure = tomllib.loads((folder / f"{name}.toml").read_text())["structure"]
    nodes, elements = (
        list(csv.reader((folder / structure[key]).read_text().splitlines()))[1:]
        for key in ("nodes", "elements")
    )
    model = Model({int(row[0]): row[1:] for row in nodes})
    for node, directions in structure["restraints"].items():
        ops.fix(int(node), *(int(word in directions) for word in ("ux", "uy", "uz", "rx", "ry", "rz")))
    for *numbers, name in elements:
        (tag, first, last), member = map(int, numbers), structure["members"][name]
        modulus, area = float(member["modulus"].split()[0]) * 1e9, member["area"]
        mass = member["density"] * area + float(member.get("added_mass_per_length", "0").split()[0])
        if member.get("pinned"):
            ops.uniaxialMaterial("Elastic", tag, modulus)
            ops.element("Truss", tag, first, last, area, tag, "-rho", mass)
            continue
        torsion, i33, i22 = (
            member[key] for key in ("torsion_constant", "second_moment", "lateral_second_moment")
        )
        ops.geomTransf("Linear", tag, *third_axis(first, last))
        ops.element(
            "elasticBeamColumn",
            tag,
            first,
            last,
            area,
            modulus,
            modulus / 2.6,
            torsion,
            i22,
            i33,
            tag,
            "-mass",
            mass,
            "-cMass",
        )
    return model.frequencies(6)


if __name__ == "__main__":
    found = {name: shipped(name) for name in ("truss", "tied_arch")}
    found |= {name: (plate if "shells" in name else portal)(name) for name in FEATURES}
    for name, frequencies in found.items():
        print(f'    "{name}": ({", ".join(f"{frequency:.6g}" for frequency in frequencies)}),')
