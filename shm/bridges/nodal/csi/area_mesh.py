"""Dividing area objects into elements, and joining meshes that do not match."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from shm.bridges.nodal.assembly import MOST_NODES
from shm.bridges.nodal.csi.context import Context
from shm.bridges.nodal.csi.frames import nodes_between
from shm.fe.elements import Indices, unit
from shm.readers.models.csi_text import Row
from shm.records import Floats

#: The corners of the sides that run the way of side 1-2, and of those that run across it.
_SIDES = (((0, 1), (3, 2)), ((0, 3), (1, 2)))


@dataclass(frozen=True, eq=False)
class Grid:
    """An area's nodes, and each one's share in its four corners. A triangle has its last corner twice."""

    nodes: Indices  # (along, across)
    shares: Floats  # (along, across, 4)

    @property
    def sides(self) -> dict[str, Indices]:
        """By the program's number: side n runs between corner n and the next."""
        sides = [self.nodes[:, 0], self.nodes[-1], self.nodes[:, -1], self.nodes[0]]
        return {str(n): side for n, side in enumerate((each for each in sides if each[0] != each[-1]), 1)}

    @staticmethod
    def cells(values: np.ndarray) -> np.ndarray:
        """(elements, 4, ...): values at the nodes, by element."""
        corners = (values[:-1, :-1], values[1:, :-1], values[1:, 1:], values[:-1, 1:])
        return np.stack(corners, axis=2).reshape(-1, 4, *values.shape[2:])


def _wanted(row: Row | None, points: Floats) -> list[int]:
    """How many divisions an area asks for in each direction."""
    if row is None or (kind := row.word("MeshType", "none")) in ("none", "no auto meshing"):
        return [1, 1]
    lengths = [max(math.dist(points[a], points[b]) for a, b in sides) for sides in _SIDES]
    if kind == "number of elements":
        counts = [row.size(f"Number{way}") for way in (1, 2)]
    elif kind == "maximum size":
        counts = [
            length / (row.size(f"Max{way}", length=1) or length) for way, length in enumerate(lengths, 1)
        ]
    else:
        raise row.unsupported(f"meshing by '{row['MeshType']}'", "Divide the areas in the program")
    if row.is_yes("SubMesh") and (size := row.size("SubMeshSize", 0.0, length=1)):
        counts = [max(count, length / size) for count, length in zip(counts, lengths, strict=True)]
    if math.prod(counts) > MOST_NODES:
        raise row.error("the mesh is too fine to solve here", "Coarsen it, or import the model's modes.")
    return [max(math.ceil(count - 1e-6), 1) for count in counts]


def mesh_areas(context: Context, corners: dict[str, list[int]]) -> dict[str, Grid]:
    """Areas that share a side are divided alike along it, as finely as either asks."""
    assembly, rows = context.assembly, context.text.by("AREA AUTO MESH ASSIGNMENTS", "Area")
    if not corners:
        return {}
    wanted = np.array(
        [_wanted(rows.get(name), assembly.places(nodes)) for name, nodes in corners.items()]
    ).ravel()
    first_with: dict[frozenset[int], int] = {}
    links = [
        (2 * area + way, first_with.setdefault(frozenset((nodes[a], nodes[b])), 2 * area + way))
        for area, nodes in enumerate(corners.values())
        for way, sides in enumerate(_SIDES)
        for a, b in sides
        if nodes[a] != nodes[b]
    ]
    graph = coo_array((np.ones(len(links)), tuple(np.transpose(links))), shape=(len(wanted),) * 2)
    count, strips = connected_components(graph, directed=False)
    finest = np.zeros(count, dtype=int)
    np.maximum.at(finest, strips, wanted * context.refinement)
    placer = _Placer(context)
    return {
        name: placer.grid(nodes, finest[strips[2 * area]], finest[strips[2 * area + 1]], rows.get(name))
        for area, (name, nodes) in enumerate(corners.items())
    }


class _Placer:
    """A new node merges with any at its place that has the same merge number."""

    def __init__(self, context: Context) -> None:
        self.context, self.joints = context, KDTree(context.assembly.points)
        self.on_sides: dict[tuple[float, ...], int] = {}
        self.by_place: dict[tuple[float, ...], int] = {}

    def grid(self, corners: list[int], along: int, across: int, row: Row | None) -> Grid:
        s, t = np.meshgrid(np.arange(along + 1) / along, np.arange(across + 1) / across, indexing="ij")
        shares = np.stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t], axis=2)
        nodes, points = np.empty(s.shape, dtype=np.intp), shares @ self.context.assembly.places(corners)
        for index in np.ndindex(s.shape):
            own = {
                corner: share for corner, share in zip(corners, shares[index].tolist(), strict=True) if share
            }
            nodes[index] = next(iter(own)) if len(own) == 1 else self._node(own, points[index], row)
        return Grid(nodes, shares)

    def _node(self, shares: dict[int, float], point: Floats, row: Row | None) -> int:
        context, is_on_side = self.context, len(shares) == 2
        side = (*sorted(shares), round(shares[min(shares)], 9))
        if is_on_side and side in self.on_sides:
            return self.on_sides[side]
        merge = max(context.merge_numbers.get(corner, 0) for corner in shares)
        near = self.joints.query_ball_point(point, context.tolerance)
        place = (merge, *np.round(point / context.tolerance).tolist())
        node = next(
            (each for each in near if context.merge_numbers.get(each, 0) == merge), self.by_place.get(place)
        )
        if node is None:
            node = self.by_place[place] = context.assembly.add_node(point)
            context.merge_numbers[node] = merge
            # An area that asks for no mesh has no nodes on its sides, so those added here go with its
            # corners.
            is_unasked = row is None or row.word("MeshType", "none") == "none"
            if (is_on_side and is_unasked) or (
                row is not None and row.is_yes("SuppEdge" if is_on_side else "SuppFace")
            ):
                context.inherits[node] = list(shares)
        if is_on_side:
            self.on_sides[side] = node
        return node


def add_edge_constraints(context: Context, grids: dict[str, Grid]) -> None:
    """A node that lies on an element's edge moves with that edge, where the area asks for it."""
    assembly, edges = context.assembly, set()
    for row in context.text.rows("AREA EDGE CONSTRAINT ASSIGNMENTS"):
        if row["Area"] in grids and row.is_yes("Constrained"):
            sides = grids[row["Area"]].sides
            # Recent versions may have a row for each edge.
            for side in [sides[row["Edge"]]] if row.get("Edge") in sides else sides.values():
                edges |= {(min(pair), max(pair)) for pair in pairwise(side.tolist()) if pair[0] != pair[1]}
    tree, points, followers = KDTree(assembly.points), assembly.points, set()
    leading: dict[int, list[Floats]] = {}
    merge, of_objects = context.merge_numbers, set().union(*context.object_nodes.values())
    # The coarser of two meshes leads. If each followed the other, their common edge would be rigid.
    for first, last in sorted(edges, key=lambda edge: (-math.dist(points[edge[0]], points[edge[1]]), edge)):
        along = unit(points[last] - points[first])
        for fraction, node in nodes_between(tree, points[first], points[last], context.tolerance):
            # CSiBridge keeps a bearing's joints apart from the deck by their merge numbers.
            if node not in of_objects and merge.get(node, 0) not in (merge.get(first, 0), merge.get(last, 0)):
                continue
            if node not in followers and all(abs(along @ other) < 0.99 for other in leading.get(node, ())):
                assembly.tie(
                    (node, first, last),
                    np.hstack([share * np.eye(6) for share in (1, fraction - 1, -fraction)]),
                )
                followers.add(node)
                for end in (first, last):
                    leading.setdefault(end, []).append(along)
