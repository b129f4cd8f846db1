"""`type = "frame"` and `type = "imported"`: the bridges that are given node by node."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from shm.bridges.interface import BridgeType, Reanalyser, Tracks, about
from shm.bridges.modal_model import ModalModel
from shm.bridges.nodal.model import NodalModel
from shm.bridges.nodal.source import Nodal, Source, source_of
from shm.bridges.reduction.nodal import ReducedSystem
from shm.config import Bridge
from shm.config.sensors import Sensor
from shm.config.structure.imported import FORM_NAMES, Imported
from shm.records import Floats

_MOST_SITES = 400  # nodes
_MOST_OUTLINED = 400  # members
_ABOVE_DECK = 0.5  # m


class NodalType(BridgeType[Nodal]):
    @cached_property
    def _source(self) -> Source:
        with about(self.bridge):
            return source_of(self.structure)

    def model(self, refinement: int = 1) -> NodalModel:
        with about(self.bridge):
            return NodalModel(self.bridge, source_of(self.structure, refinement))

    def reanalyser(self, variations: Sequence[Bridge], tracks: Tracks, mode_count: int) -> Reanalyser:
        exact = super().reanalyser(variations, tracks, mode_count)
        with about(self.bridge):
            reduced = ReducedSystem(self.model(), variations, np.array(tracks, dtype=float), mode_count)

        def reanalyse(changed: Bridge) -> ModalModel:
            with about(changed):
                return reduced.modal_model(changed) or exact(changed)

        return reanalyse

    @property
    def description(self) -> str:
        if isinstance(self.structure, Imported):
            return f"the owner's own model, from {FORM_NAMES[self.structure.form]}"
        return "a frame"

    @property
    def free_ends(self) -> list[float | None]:
        return self._source.free_ends(self.structure)

    @property
    def member_stiffness_paths(self) -> dict[str, str]:
        return {name: f"structure.members.{name}.stiffness_factor" for name in self._source.system.members}

    @property
    def whole_stiffness_paths(self) -> list[str]:
        return ["structure.stiffness_factor"]

    @cached_property
    def _heights(self) -> Floats:
        """Of each node above the deck, in m."""
        system, deck = self._source.system, self._source.deck
        if system.points is None or deck is None:
            return np.zeros(system.node_count)
        x, level = self._source.places[0], deck.lines[0]
        heights = system.points[:, 2] - np.interp(x, level.x[:-1], system.points[level.steps[:, 0], 2])
        return heights.clip(0)

    @cached_property
    def outline(self) -> list[tuple[float, float, float, float]]:
        system, heights, x = self._source.system, self._heights, self._source.places[0]
        lines = system.lines[heights[system.lines].max(axis=1, initial=0.0) > _ABOVE_DECK]
        shares = heights / max(heights.max(), _ABOVE_DECK)
        seen = np.unique(np.round(np.stack([x[lines], shares[lines]], axis=2).reshape(-1, 4), 2), axis=0)
        return [(a, b, c, d) for a, b, c, d in seen.tolist()] if len(seen) <= _MOST_OUTLINED else []

    def _nodes_of(self, sensor: Sensor) -> list[int]:
        system = self._source.system
        if sensor.node in system.names:
            return [system.names[sensor.node]]
        if sensor.element in system.plates:
            return list(system.plates[sensor.element]().nodes)
        if system.elements and sensor.element in system.elements:
            return [system.elements[sensor.element][end].joints[end] for end in (0, -1)]
        return []

    def plan_place(self, sensor: Sensor) -> tuple[float | None, float]:
        if not (nodes := self._nodes_of(sensor)):
            return super().plan_place(sensor)
        x, y, _ = self._source.places
        return None if self._source.system.points is None else float(x[nodes].mean()), float(y[nodes].mean())

    def height_share(self, sensor: Sensor) -> float:
        nodes = self._nodes_of(sensor)
        return float(self._heights[nodes].mean() / self._heights.max()) if nodes and self.outline else 0.0

    def sensor_sites(self, *, on_deck: bool = True) -> list[Sensor]:
        system, deck = self._source.system, self._source.deck if on_deck else None
        nodes = [
            node for node in (system.labels if deck is None else deck.nodes.tolist()) if node in system.labels
        ]
        along = self._source.places[2]
        return [
            Sensor(quantity="acceleration", node=system.labels[node], direction=direction)
            for node in nodes[:: -(-len(nodes) // _MOST_SITES)]
            for direction, axes in (
                ("vertical", [2]),
                ("lateral", np.flatnonzero(np.abs(along[node, 1::-1]) > 1e-6)),
                ("longitudinal", np.flatnonzero(np.abs(along[node]) > 1e-6)),
            )
            if system.unstated.isdisjoint(6 * node + axis for axis in axes)
        ]
