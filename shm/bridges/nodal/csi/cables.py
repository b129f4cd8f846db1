"""Cables as straight bars, and tendons as bars that are bonded to what they lie in."""

import math
from functools import partial
from itertools import groupby, pairwise

import numpy as np
from scipy.spatial import KDTree

from shm.bridges.nodal.csi.context import ADDED_MASS, Context, look_up
from shm.bridges.nodal.csi.frames import scaled_section
from shm.bridges.nodal.system import Line, LineSection
from shm.fe.constraints import arms_of_nodes
from shm.readers.models.csi_text import Row
from shm.records import Floats

_TENDON_STEP = 0.1  # m, between the points that are tried for a node


def _add_bar(
    context: Context,
    member: str,
    section: Row,
    nodes: tuple[int, int],
    ends: Floats,
    factors: tuple[float, float, float] = (1, 1, 1),
) -> Line:
    """Its ends may lie on rigid arms from its nodes. The factors are on area, mass and weight."""
    material, length = context.material(section), math.dist(*ends)
    area = (
        section.size("Area", length=2)
        if "Area" in section
        else math.pi / 4 * section.size("Diameter", length=1) ** 2
    )
    stiff, heavy, weighty = (
        factor * area * section.size(key, 1.0)
        for factor, key in zip(factors, ("AMod", "MMod", "WMod"), strict=True)
    )
    along = np.append((ends[1] - ends[0]) / length, np.zeros(3))
    stretch = np.append(-along, along) @ arms_of_nodes(ends - context.assembly.places(nodes))
    force = material.modulus * stiff / length * stretch
    context.add_stiffness(member, [nodes], np.outer(stretch, force)[None])
    context.add_mass(
        member,
        nodes,
        np.full(2, length / 2 * context.own_mass(heavy * material.density, weighty * material.unit_weight)),
    )
    nominal = LineSection(np.eye(6, 1) * force, material.modulus * stiff, None, material.modulus)
    return Line(nodes, nodes, False, partial(scaled_section, member, nominal))


def add_cables(context: Context) -> None:
    text = context.text
    sections, assignments = (
        text.by("CABLE SECTION DEFINITIONS", "CableSect"),
        text.by("CABLE SECTION ASSIGNMENTS", "Cable"),
    )
    modifiers, masses = (
        text.by("CABLE PROPERTY MODIFIERS", "Cable"),
        text.by("CABLE ADDED MASS ASSIGNMENTS", "Cable"),
    )
    for name, row in text.by("CONNECTIVITY - CABLE", "Cable").items():
        assigned = look_up(row, "Cable", assignments, "the section of cable")
        if assigned.word("MatProp", "default") != "default":
            raise assigned.unsupported("a cable's own material", "Give it a section of that material")
        nodes = (context.node(row, "JointI"), context.node(row, "JointJ"))
        if math.dist(*(ends := context.assembly.places(nodes))) < context.tolerance:
            raise row.error(f"cable {name} has no length", "Remove it.")
        area, mass, weight = (
            modifiers[name].size(key, 1.0) if name in modifiers else 1.0
            for key in ("AMod", "MassMod", "WeightMod")
        )
        section = look_up(assigned, "CableSect", sections, "section")
        context.assembly.elements[f"cable {name}"] = [
            _add_bar(context, assigned["CableSect"], section, nodes, ends, (area, mass, weight))
        ]
        context.assembly.lines.append(nodes)
        if name in masses and context.has_added_mass:
            context.add_mass(
                ADDED_MASS,
                nodes,
                np.full(2, math.dist(*ends) / 2 * masses[name].size("MassPerLen", force=1, length=-2)),
            )
        context.warn(
            "Cables are taken as straight, taut bars: their sag and the stiffness that their tension "
            "gives are left out. "
            "Compare with the program's own frequencies. For a suspension bridge, import its modes."
        )


def add_tendons(context: Context) -> None:
    """One that is modelled as loads changes no mode."""
    text = context.text
    sections, assignments = (
        text.by("TENDON SECTION DEFINITIONS", "TendonSect"),
        text.by("TENDON SECTION ASSIGNMENTS", "Tendon"),
    )
    general, layouts = (
        text.by("TENDON LAYOUT DATA 01 - GENERAL", "Tendon"),
        text.grouped("TENDON LAYOUT DATA 02 - SEGMENTS", "Tendon"),
    )
    hosts: dict[str, tuple[list[int], KDTree]] = {}
    for name, row in text.by("CONNECTIVITY - TENDON", "Tendon").items():
        assigned = look_up(row, "Tendon", assignments, "the section of tendon")
        section = look_up(assigned, "TendonSect", sections, "section")
        if section.word("ModelOpt") == "loads":
            continue
        group = general[name].get("LoadGroup", "ALL") if name in general else "ALL"
        if group not in hosts:
            nodes = _nodes_of_group(context, group, row)
            hosts[group] = nodes, KDTree(context.assembly.places(nodes))
        layout = look_up(row, "Tendon", layouts, "the layout of tendon")
        points = np.array([[point.number(f"{axis}Global", length=1) for axis in "XYZ"] for point in layout])
        for (first, start), (last, end) in pairwise(_bonds(points, *hosts[group])):
            _add_bar(context, assigned["TendonSect"], section, (first, last), np.array([start, end]))


def _nodes_of_group(context: Context, group: str, tendon: Row) -> list[int]:
    objects = list(context.object_nodes)
    if group.upper() != "ALL":
        rows = context.text.grouped("GROUPS 2 - ASSIGNMENTS", "GroupName").get(group, [])
        objects = [(row["ObjectType"], row["ObjectLabel"]) for row in rows]
    if not (nodes := sorted({node for key in objects for node in context.object_nodes.get(key, ())})):
        raise tendon.error(
            f"the tendon's group, {group}, holds no frame or area", "Export all the model's tables."
        )
    return nodes


def _bonds(points: Floats, nodes: list[int], tree: KDTree) -> list[tuple[int, Floats]]:
    """The nodes that a tendon passes, each with the tendon's nearest point, which moves with it."""
    distances = np.append(0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    steps = np.linspace(0, distances[-1], math.ceil(distances[-1] / _TENDON_STEP) + 1)
    samples = np.column_stack([np.interp(steps, distances, values) for values in points.T])
    gaps, nearest = tree.query(samples)
    runs = groupby(range(len(samples)), key=lambda sample: nearest[sample])
    return [(nodes[host], samples[min(run, key=lambda sample: gaps[sample])]) for host, run in runs]
