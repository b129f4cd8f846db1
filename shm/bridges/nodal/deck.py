"""The lines of nodes that carry the traffic, and the deck's motion anywhere between them.

Along a line the motion is cubic over a beam, and straight over anything else, as if a stringer spanned there.
Across the deck it is straight between lines, which is the lever rule. A single line twists with its nodes.

A line is refused if it turns sharply, or steps to a node that no element joins. In an imported model it may
leave out the nodes on a straight stretch.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

from shm.bridges.nodal.system import Line, System
from shm.errors import InputError
from shm.fe import hermite
from shm.fe.elements import Indices, unit
from shm.fe.frame import UP
from shm.records import Floats

Motion = Literal["vertical", "lateral", "longitudinal", "twist"]
#: No road or path turns or climbs more than this from one node to the next, in radians.
_SHARPEST_TURN, _STEEPEST = math.radians(20), math.radians(30)
#: Nodes this near, in m, may face each other across a joint with nothing between them.
_JOINT_WIDTH = 0.5
_SAME_PLACE = 1e-4  # m
_DETOUR = 1.02  # the longest way along elements between two nodes of a line, over the straight one
#: Where there are no elements to follow, a node this near a straight stretch, in m, lies on it.
_ON_THE_LINE = 0.01
#: Of a line's length. A longer step cannot show a span's bending, nor can a shorter one between supports.
_LONGEST_STEP, _SHORTEST_SPAN = 0.3, 0.05
_UNLIKE_LENGTHS = 1.25
_OVERHANG = 4.0  # m, the widest that a deck reaches beyond its outer line
_LEAST_STATIONS = 240


@dataclass(frozen=True, eq=False)
class DeckLine:
    nodes: Indices
    #: Of each step from node to node that has a length: its nodes, its beam if any, and its direction in
    #: plan.
    steps: Indices
    beams: list[Line | None]
    along: Floats
    #: The steps' ends: as x on the deck, and as distances on this line.
    x: Floats
    distances: Floats
    y: float
    #: How far ahead of the centreline it starts, on a skew deck.
    start: float


class Deck:
    def __init__(self, system: System, listed: Sequence[Sequence[str]], *, may_skip: bool) -> None:
        """`may_skip` lets a line leave out the nodes between those that it lists."""
        assert system.points is not None
        self.system, self.points = system, system.points
        self._beams = {
            pair: line for pieces in (system.elements or {}).values() for line in pieces if line.bends
            for pair in (line.joints, line.joints[::-1])
        }  # fmt: skip
        paths = [
            self._path(names, f"structure.deck.{number}", may_skip) for number, names in enumerate(listed)
        ]
        plans = [np.linalg.norm(np.diff(self.points[path, :2], axis=0), axis=1) for path in paths]
        steps = [
            np.stack([path[:-1], path[1:]], axis=1)[plan > _SAME_PLACE]
            for path, plan in zip(paths, plans, strict=True)
        ]
        along = [unit(np.diff(self.points[pairs], axis=1)[:, 0] * [1, 1, 0]) for pairs in steps]
        origins = self.points[[path[0] for path in paths]]
        starts, ys = origins @ along[0][0], origins @ np.cross(UP, along[0][0])
        outer, lengths = [ys.argmin(), ys.argmax()], np.array([plan.sum() for plan in plans])
        self.length = float(lengths[outer].mean())
        self.lines: list[DeckLine] = []
        for number in np.argsort(ys):
            place, plan = f"structure.deck.{number}", plans[number]
            if along[number][0] @ along[0][0] < math.cos(_SHARPEST_TURN):
                raise InputError(
                    "this line does not run in the same direction as the first",
                    "List each from the same end.",
                    place=place,
                )
            if lengths.max() > _UNLIKE_LENGTHS * lengths[number]:
                cause = f"this line is {lengths[number]:.4g} m long, and another is {lengths.max():.4g} m"
                raise InputError(cause, "Let each run from end to end of the deck.", place=place)
            if self.lines and ys[number] - ys[outer].mean() - self.lines[-1].y < _SAME_PLACE:
                raise InputError(
                    "this line lies on another", "List lines that lie side by side.", place=place
                )
            distances = np.append(0.0, plan[plan > _SAME_PLACE].cumsum())
            beams = [self._beams.get((first, last)) for first, last in steps[number].tolist()]
            across, ahead = (float(values[number] - values[outer].mean()) for values in (ys, starts))
            x = distances * self.length / distances[-1]
            self.lines.append(
                DeckLine(paths[number], steps[number], beams, along[number], x, distances, across, ahead)
            )
        self._ends: dict[tuple[int, Motion], csr_array] = {}

    @property
    def nodes(self) -> Indices:
        return np.concatenate([line.nodes for line in self.lines])

    def _path(self, names: Sequence[str], place: str, may_skip: bool) -> Indices:
        nodes = [self.system.node(name, place) for name in names]
        for name, node in zip(names, nodes, strict=True):
            if 6 * node + 2 in self.system.unstated:
                raise InputError(
                    f"node {name} lacks a vertical displacement in at least one mode",
                    "Export it.",
                    place=place,
                )
        path = nodes[:1]
        for first, last in pairwise(nodes):
            if last in path:
                raise InputError(
                    f"the line passes node {self._name(last)} twice", "List each node once.", place=place
                )
            path += self._between(first, last, place, may_skip)
        chords, heading = np.diff(self.points[path], axis=0), None
        for (first, last), chord in zip(pairwise(path), chords, strict=True):
            if (length := np.linalg.norm(chord)) < _SAME_PLACE:
                continue
            if abs(chord[2]) > math.sin(_STEEPEST) * length:
                raise self._jump(
                    first, last, f", {abs(chord[2]):.3g} m {'up' if chord[2] > 0 else 'down'}", place
                )
            if heading is not None and heading @ chord < math.cos(_SHARPEST_TURN) * length:
                turn = math.degrees(math.acos(max(heading @ chord / length, -1)))
                raise self._jump(first, last, f", turning by {turn:.0f} degrees", place)
            heading = chord / length
        if heading is None:
            raise InputError(
                "the line has no length", "List nodes from one end of the deck to the other.", place=place
            )
        if self.system.elements is None:
            self._refuse_long_steps(path, place)
        return np.array(path)

    def _refuse_long_steps(self, path: Sequence[int], place: str) -> None:
        """The deck would seem to stand still between such nodes, and pass every check."""
        lengths = np.linalg.norm(np.diff(self.points[path], axis=0), axis=1)
        for step, length in zip(pairwise(path), lengths.tolist(), strict=True):
            is_span = np.isin(step, self.system.supports).all()
            if length > (_SHORTEST_SPAN if is_span else _LONGEST_STEP) * lengths.sum():
                first, last = map(self._name, step)
                raise InputError(
                    f"the deck line has no node in the {length:.3g} m from node {first} to node {last}",
                    "List every node along the deck. Each span needs at least three inside it.",
                    place=place,
                )

    def _name(self, node: int) -> str:
        return self.system.labels.get(node, "within an element")

    def _jump(self, first: int, last: int, how: str, place: str) -> InputError:
        cause = f"the deck line jumps from node {self._name(first)} to node {self._name(last)}{how}"
        return InputError(cause, "List the nodes of one line along the deck, in order.", place=place)

    def _between(self, first: int, last: int, place: str, may_skip: bool) -> list[int]:
        """The nodes that follow `first`, up to `last`."""
        straight = float(np.linalg.norm(self.points[last] - self.points[first]))
        if self.system.elements is None:
            return [*self._on_stretch(first, last, straight), last]
        _, before = dijkstra(
            self._graph, False, first, return_predecessors=True, limit=_DETOUR * straight + _SAME_PLACE
        )
        if before[last] < 0:
            if straight > _JOINT_WIDTH:
                raise self._jump(first, last, ", which no element joins", place)
            return [last]
        path = [last]
        while before[path[0]] != first:
            path.insert(0, int(before[path[0]]))
        if not may_skip and not self._graph[first, last] + self._graph[last, first]:
            for node in (node for node in path[:-1] if node in self.system.labels):
                raise self._jump(first, last, f", past node {self._name(node)}", place)
            return path
        return path if may_skip else [last]

    def _on_stretch(self, first: int, last: int, length: float) -> list[int]:
        """The nodes on the straight line between two, in order. Of several at one place, one that moves."""
        along = (self.points[last] - self.points[first]) / max(length, _SAME_PLACE)
        offsets = self.points - self.points[first]
        ahead = offsets @ along
        is_between = (ahead > _ON_THE_LINE) & (ahead < length - _ON_THE_LINE)
        is_on = np.linalg.norm(offsets - np.outer(ahead, along), axis=1) < _ON_THE_LINE
        found: list[int] = []
        for node in sorted(np.flatnonzero(is_between & is_on).tolist(), key=ahead.__getitem__):
            if 6 * node + 2 in self.system.unstated:
                continue
            if not found or ahead[node] - ahead[found[-1]] > _ON_THE_LINE:
                found.append(node)
            elif found[-1] in self.system.supports:
                found[-1] = node
        return found

    @cached_property
    def _graph(self) -> csr_array:
        faces = self.system.faces
        sides = np.stack([faces, np.roll(faces, 1, axis=1)], axis=2).reshape(-1, 2)
        pairs = np.unique(np.sort(np.vstack([self.system.lines, sides]), axis=1), axis=0)
        lengths = np.linalg.norm(self.points[pairs[:, 1]] - self.points[pairs[:, 0]], axis=1) + 1e-9
        return coo_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(len(self.points),) * 2).tocsr()

    def stations(self, sensors_at: Sequence[float]) -> Floats:
        """They include every node, so that no corner of an influence line is cut."""
        nodes = np.unique(np.concatenate([line.x for line in self.lines]))
        most = min(self.length / _LEAST_STATIONS, float(np.median(np.diff(self.lines[0].x))) / 4)
        between = [
            np.linspace(a, b, math.ceil((b - a) / most - 1e-6), endpoint=False) for a, b in pairwise(nodes)
        ]
        points = np.sort(np.concatenate([*between, np.clip(sensors_at, 0, self.length), [self.length]]))
        kept = points[np.diff(points, append=np.inf) > 1e-7 * self.length]
        kept[0] = 0.0
        return kept

    def shares(self, y: float, place: str) -> Iterator[tuple[int, float]]:
        """The lines that carry a load at y, with their shares of it."""
        ys = np.array([line.y for line in self.lines])
        if len(ys) == 1:
            yield 0, 1.0
            return
        if abs(y) > ys[-1] + _OVERHANG:
            cause = f"y = {y:g} m is off the deck, whose outer lines are at ±{ys[-1]:.4g} m"
            raise InputError(cause, "Measure y from midway between them.", place=place)
        lower = int(np.searchsorted(ys[1:-1], y))
        share = float((y - ys[lower]) / (ys[lower + 1] - ys[lower]))
        yield from ((lower, 1 - share), (lower + 1, share))

    def track_starts(self, tracks: Floats) -> Floats | None:
        starts = [
            sum(share * self.lines[line].start for line, share in self.shares(y, "lanes")) for y in tracks
        ]
        return np.array(starts) if np.abs(starts).max(initial=0.0) > _SAME_PLACE else None

    def motion(self, y: float, x: Floats, kind: Motion, place: str, derivative: int = 0) -> csr_array:
        """(x, nodal unknowns): deflection down, or motion to the left or ahead; or its derivative by x."""
        rows = sum(
            share * self.along_line(line, x, kind, derivative) for line, share in self.shares(y, place)
        )
        if len(self.lines) == 1 and kind == "vertical" and y:
            rows = rows - y * self.along_line(0, x, "twist", derivative)
        return csr_array(rows)

    def along_line(self, number: int, x: Floats, kind: Motion, derivative: int = 0) -> csr_array:
        line = self.lines[number]
        steps, fractions, _ = hermite.locate(line.x, x)
        weights = hermite.shapes(fractions, np.diff(line.distances)[steps], derivative)
        weights *= (line.distances[-1] / self.length) ** derivative
        places = (4 * steps[:, None] + np.arange(4)).ravel()
        spread = csr_array(
            (weights.ravel(), places, 4 * np.arange(len(x) + 1)), shape=(len(x), 4 * len(line.steps))
        )
        if (number, kind) not in self._ends:
            self._ends[number, kind] = self._step_ends(line, kind)
        return csr_array(spread @ self._ends[number, kind])

    def _step_ends(self, line: DeckLine, kind: Motion) -> csr_array:
        """(4 steps, nodal unknowns): the value and the slope at each end of each step."""
        left, lengths = np.cross(UP, line.along), np.diff(line.distances)
        down = np.broadcast_to(-UP, left.shape)
        values = {"vertical": down, "lateral": left}.get(kind, line.along)
        # A rotation about the left axis tips the line down, and one about the vertical turns it left.
        about = {"vertical": left, "lateral": -down}.get(kind)
        is_smooth = about is not None and self.system.elements is None
        has_rotations = about is not None and is_smooth and self._has_rotations(line, about)
        entries: list[tuple[int, int, Floats]] = []  # a row, a triple of unknowns, and their weights
        for step, (pair, beam) in enumerate(zip(line.steps.tolist(), line.beams, strict=True)):
            own: Sequence[int] = (
                pair if beam is None else beam.nodes if list(beam.joints) == pair else beam.nodes[::-1]
            )
            triples = [2 * node + (kind == "twist") for node in own]
            for end in (0, 1):
                row = 4 * step + 2 * end
                entries.append((row, triples[end], values[step]))
                if about is not None and (beam is not None or has_rotations):
                    entries.append((row + 1, 2 * own[end] + 1, about[step]))
                elif is_smooth:
                    entries += [
                        (row + 1, 2 * node, weight * values[step])
                        for node, weight in self._slope(line, step, end)
                    ]
                else:
                    entries += [
                        (row + 1, triple, sign * values[step] / lengths[step])
                        for triple, sign in zip(triples, (-1, 1), strict=True)
                    ]
        rows, columns, weights = zip(*entries, strict=True)
        places = (np.repeat(rows, 3), (3 * np.array(columns)[:, None] + np.arange(3)).ravel())
        return coo_array((np.ravel(weights), places), shape=(4 * len(lengths), 6 * len(self.points))).tocsr()

    def _has_rotations(self, line: DeckLine, about: Floats) -> bool:
        """Whether an export gives the slopes at a line's nodes."""
        unknowns = 6 * line.steps[:, 0] + 3 + np.abs(about).argmax(axis=1)
        is_given = np.diff(self.system.motions.indptr)[unknowns] > 0
        return is_given.mean() >= 0.5 and self.system.unstated.isdisjoint(unknowns.tolist())

    def _slope(self, line: DeckLine, step: int, end: int) -> Iterator[tuple[int, float]]:
        """That of the parabola through three nodes.

        It reaches over no support or joint, where a deck may kink.
        """

        def runs_on(before: int) -> bool:
            is_inner = (
                0 <= before < len(line.steps) - 1 and line.steps[before, 1] == line.steps[before + 1, 0]
            )
            return bool(is_inner and line.steps[before, 1] not in self.system.supports)

        first = next(
            (each for each in ((step, step - 1) if end else (step - 1, step)) if runs_on(each)), None
        )
        nodes = line.steps[step].tolist() if first is None else [*line.steps[first], line.steps[first + 1, 1]]
        offsets = (
            line.distances[step if first is None else first :][: len(nodes)] - line.distances[step + end]
        )
        return zip(nodes, np.linalg.inv(np.vander(offsets, increasing=True))[1].tolist(), strict=True)

    def plan_places(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Each point's x and y on the deck, and the direction of +x there."""
        best = [
            np.full(len(points), np.inf),
            np.zeros(len(points)),
            np.zeros(len(points)),
            np.zeros((len(points), 3)),
        ]
        for line in self.lines:
            lengths = np.diff(line.distances)
            for step, (origin, along) in enumerate(
                zip(self.points[line.steps[:, 0]], line.along, strict=True)
            ):
                ahead, aside = (points - origin) @ along, (points - origin) @ np.cross(UP, along)
                within = ahead.clip(0, lengths[step])
                gaps = np.hypot(ahead - within, aside)
                nearer = gaps < best[0] - 1e-9
                x = line.x[step] + within * self.length / line.distances[-1]
                best[0][nearer], best[1][nearer], best[2][nearer] = (
                    gaps[nearer],
                    x[nearer],
                    line.y + aside[nearer],
                )
                best[3][nearer] = along
        return best[1], best[2], best[3]
