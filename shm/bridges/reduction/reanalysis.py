"""Quick reanalysis of a bridge whose numbers change, in a reduced basis.

The mesh is solved with each uncertain number high and low, and those modes and influence lines are compressed
into the basis. Stiffness and mass are projected exactly, term by term. Up to four numbers that move nodes
enter through a polynomial, and the dead-load state of a cable-stayed bridge through a regression on the
variations. Anything else, such as a zone's moving edge or a change in the number of elements, gets the full
model.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from pydantic import BaseModel
from scipy.linalg import LinAlgError
from scipy.sparse import csr_array

from shm.bridges import sensors
from shm.bridges.full_model import damping_ratios, modes_for_damping
from shm.bridges.mesh import probing
from shm.bridges.mesh.deck import DeckMesh
from shm.bridges.mesh.model import MeshedModel
from shm.bridges.modal_model import ModalModel
from shm.bridges.reduction.basis import BasisBuilder
from shm.bridges.reduction.matrices import Terms
from shm.config import Bridge
from shm.config.paths import Keys, with_number
from shm.errors import InputError
from shm.fe.mesh import Mesh, projected
from shm.fe.solvers import dense_modes
from shm.records import Floats

#: Up to this many unknowns the full model is about as quick as a polynomial in the geometry.
_SMALL = 1500
_MOST_STORED = 4e7  # numbers in the reduced matrices
_DEGREES = {0: 0, 1: 4, 2: 4, 3: 3, 4: 3}  # of the polynomial, by how many numbers move nodes
_REACH = 1.5  # how far beyond the variations the geometry may go, as a multiple of their range
_SENSOR_STEPS = 25


def _leaves(node: Any, keys: Keys) -> Iterator[tuple[Keys, Any]]:
    if isinstance(node, BaseModel | dict | tuple):
        table = vars(node) if isinstance(node, BaseModel) else node
        children = enumerate(table) if isinstance(table, tuple) else table.items()
        for key, child in children:
            yield from _leaves(child, (*keys, key))
    else:
        yield keys, node


def _inputs(bridge: Bridge) -> dict[Keys, Any]:
    """All that the modes and influence lines depend on."""
    inputs = {
        keys: value
        for keys, value in _leaves(bridge.structure, ("structure",))
        if keys[1] not in ("damping", "dampers")
    }
    for name, sensor in bridge.sensors.items():
        for key in ("quantity", "member", "direction", "x", "y", "depth"):
            inputs["sensors", name, key] = getattr(sensor, key)
    return inputs


def _topology(mesh: Mesh) -> bytes:
    return b"".join(
        part.tobytes() for part in (mesh.links, mesh.fixed, *(each.unknowns for each in mesh.groups))
    )


def _geometry(mesh: Mesh) -> Floats:
    return np.concatenate([mesh.arms.ravel(), *(group.geometry.ravel() for group in mesh.groups)])


def _monomials(points: Floats, degree: int) -> Floats:
    terms = combinations_with_replacement(range(points.shape[-1] + 1), degree)
    padded = np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)
    return np.stack([padded[..., list(term)].prod(axis=-1) for term in terms], axis=-1)


def _interpolation_points(dimensions: int, degree: int) -> Floats:
    """As many points in the unit cube as a polynomial has terms, chosen greedily to be well conditioned."""
    candidates = np.cos(np.pi * np.random.default_rng(0).random((400, dimensions)))
    rows, chosen = _monomials(candidates, degree), []
    for _ in range(rows.shape[1]):
        chosen.append(int(np.linalg.norm(rows, axis=1).argmax()))
        pivot = rows[chosen[-1]] / np.linalg.norm(rows[chosen[-1]])
        rows = rows - np.outer(rows @ pivot, pivot)
    return candidates[chosen]


class ReducedModel:
    """The modal models of changed copies of a bridge. `mesh_of` meshes any of them."""

    def __init__(
        self,
        bridge: Bridge,
        mesh_of: Callable[[Bridge], DeckMesh],
        variations: Sequence[Bridge],
        tracks: Floats,
        mode_count: int,
    ) -> None:
        self._mesh_of = mesh_of
        self.bridge, self.tracks, self.mode_count, self.is_ready = bridge, tracks, mode_count, False
        self.solved_count = max(mode_count, modes_for_damping(bridge.require_structure().damping))
        model = MeshedModel(bridge, mesh_of(bridge))
        model.modal_model(tracks, mode_count=mode_count)
        mesh, self.inputs = model.deck.mesh, _inputs(bridge)
        self.topology, self.expansion = _topology(mesh), model.expansion
        samples = [(bridge, model.deck)]
        samples += [(each, deck) for each in variations if (deck := self._like_mesh(each)) is not None]
        inputs = [_inputs(each) for each, _ in samples]
        self.ranges = {
            keys: (min(values), max(values))
            for keys, value in self.inputs.items()
            if isinstance(value, float) and len(set(values := [each[keys] for each in inputs])) > 1
        }
        self.moving = [keys for keys in self.ranges if self._moves_nodes(keys, mesh)]
        if len(self.moving) not in _DEGREES or (self.moving and model.stiffness.shape[0] < _SMALL):
            return
        self.degree = _DEGREES[len(self.moving)]
        corners = _interpolation_points(len(self.moving), self.degree)
        shapes = [self._like_mesh(self._reshaped(corner)) for corner in corners]
        meshes = [deck.mesh for deck in shapes if deck is not None]
        if len(meshes) < len(corners):
            return
        states = self._make_basis(model, samples[1:])
        self.terms = [Terms(kind, [deck.mesh for _, deck in samples]) for kind in ("stiffness", "mass")]
        if len(meshes) * sum(map(len, self.terms)) * self.basis.shape[1] ** 2 > _MOST_STORED:
            return
        self.to_corners = np.linalg.inv(_monomials(corners, self.degree))
        self.matrices = [
            np.concatenate([terms.matrices(each, each.expansion() @ self.basis) for each in meshes])
            for terms in self.terms
        ]
        self.dead_load = _DeadLoadFit(self.ranges, states, self.basis) if states else None
        self.sign_reference = model.sign_reference() @ self.basis
        self.wheels = self._wheels(model.deck, probing.stations_on(model.deck, bridge), self.expansion)
        sensors_move = any(keys[0] == "sensors" and keys[2] != "depth" for keys in self.ranges)
        self.local_effects: probing.LocalEffects | None = None if sensors_move else {}
        self.is_ready = True

    def _like_mesh(self, changed: Bridge) -> DeckMesh | None:
        """Its mesh, if that has the same nodes and elements as the first."""
        with suppress(InputError):
            deck = self._mesh_of(changed)
            if _inputs(changed).keys() == self.inputs.keys() and _topology(deck.mesh) == self.topology:
                return deck
        return None

    def _moves_nodes(self, keys: Keys, mesh: Mesh) -> bool:
        if keys[0] == "sensors":
            return False
        decks = [self._like_mesh(with_number(self.bridge, keys, value)) for value in self.ranges[keys]]
        return any(
            deck is None or not np.array_equal(_geometry(deck.mesh), _geometry(mesh)) for deck in decks
        )

    def _reshaped(self, corner: Floats) -> Bridge:
        bridge = self.bridge
        for keys, place in zip(self.moving, corner, strict=True):
            low, high = self.ranges[keys]
            bridge = with_number(bridge, keys, float(low + (high - low) * (place + 1) / 2))
        return bridge

    def _make_basis(self, model: MeshedModel, samples: list[tuple[Bridge, DeckMesh]]) -> list["_State"]:
        builder = BasisBuilder(model, self.solved_count)
        states = _state_of(model)
        for changed, deck in samples:
            # An extreme variation may be an impossible bridge, which the basis need not span.
            with suppress(InputError):
                if all(
                    value == self.inputs[keys]
                    for keys, value in _inputs(changed).items()
                    if keys[0] != "sensors"
                ):
                    builder.add_sensors(changed, model)
                    continue
                varied = MeshedModel(changed, deck)
                builder.add_model(varied)
                states += _state_of(varied)
        for keys, (low, high) in self.ranges.items():
            if keys[0] == "sensors":
                alone = self.bridge.model_copy(
                    update={"sensors": {keys[1]: self.bridge.sensors[str(keys[1])]}}
                )
                for value in np.linspace(1.25 * low - 0.25 * high, 1.25 * high - 0.25 * low, _SENSOR_STEPS):
                    with suppress(InputError):
                        builder.add_sensors(with_number(alone, keys, float(value)), model)
        self.basis = builder.basis()
        return states

    def _condenser(self, expansion: csr_array) -> probing.Condense:
        return lambda matrix: (matrix @ expansion) @ self.basis

    def _wheels(self, deck: DeckMesh, stations: Floats, expansion: csr_array) -> probing.Wheels:
        sways = sensors.reads_sway(self.bridge)
        return probing.wheels_on(deck, self.tracks, stations, self._condenser(expansion), sways=sways)

    def modal_model(self, changed: Bridge) -> ModalModel | None:
        """None if the reduced model does not cover this bridge."""
        inputs = _inputs(changed)
        if not self.is_ready or inputs.keys() != self.inputs.keys():
            return None
        if any(value != self.inputs[keys] and keys not in self.ranges for keys, value in inputs.items()):
            return None
        lows, highs = np.array([self.ranges[keys] for keys in self.moving]).reshape(-1, 2).T
        corner = (2 * np.array([inputs[keys] for keys in self.moving]) - lows - highs) / (highs - lows)
        deck = self._mesh_of(changed)
        if (np.abs(corner) > _REACH).any() or _topology(deck.mesh) != self.topology:
            return None
        factors = [terms.factors(deck.mesh) for terms in self.terms]
        if factors[0] is None or factors[1] is None:
            return None
        shares = _monomials(corner, self.degree) @ self.to_corners
        stiffness, mass = (
            np.tensordot(np.outer(shares, each).ravel(), matrices, 1)
            for each, matrices in zip((factors[0], factors[1]), self.matrices, strict=True)
        )
        expansion = deck.mesh.expansion() if self.moving else self.expansion
        stays = None
        if self.dead_load is not None and deck.rigging is not None:
            cables = deck.rigging.cables
            tensions, drifts, geometric = self.dead_load.at(inputs)
            stays = cables.at_tension(cables.chords(deck.mesh) + drifts, tensions)
            ends = (expansion[cables.unknowns.ravel()] @ self.basis).reshape(len(tensions), 2, 3, -1)
            chords = ends[:, 1] - ends[:, 0]
            stiffness += geometric + np.tensordot(chords, stays.chord_stiffness() @ chords, ([0, 1], [0, 1]))
        try:
            frequencies, vectors = dense_modes(stiffness, mass, self.solved_count)
        except LinAlgError:
            return None
        vectors *= np.where(self.sign_reference @ vectors < 0, -1, 1)
        stations, wheels, known = probing.stations_on(deck, changed), self.wheels, self.local_effects
        if self.moving or not np.array_equal(stations, wheels.stations):
            wheels, known = self._wheels(deck, stations, expansion), None
        probes = probing.probes_on(deck, changed, stays, wheels, self._condenser(expansion), known)
        ratios, count = damping_ratios(deck.deck.damping, frequencies), self.mode_count
        return probes.reduce(
            frequencies[:count],
            ratios[:count],
            vectors[:, :count],
            lambda loads: np.linalg.solve(stiffness, loads),
        )


#: A bridge's inputs, its stays' tensions and chords' drifts under dead load, and its geometric stiffness.
_State = tuple[dict[Keys, Any], Floats, Floats, csr_array]


def _state_of(model: MeshedModel) -> list[_State]:
    state, rigging = model.equilibrium, model.deck.rigging
    if state is None or rigging is None:
        return []
    drifts = state.cables.chords - rigging.cables.chords(model.deck.mesh)
    geometric = projected(state.geometric_stiffness, model.expansion)
    return [(_inputs(model.bridge), state.cables.tensions, drifts, geometric)]


class _DeadLoadFit:
    """A quadratic through the dead-load states. They change the stiffness by only a few per cent."""

    def __init__(self, ranges: dict[Keys, tuple[float, float]], states: list[_State], basis: Floats) -> None:
        self.ranges = {keys: bounds for keys, bounds in ranges.items() if keys[0] == "structure"}
        inputs, tensions, drifts, geometric = zip(*states, strict=True)
        self.first = inputs[0]
        self.to_states = np.linalg.pinv(np.array([self._features(each) for each in inputs]), rcond=1e-6)
        self.log_tensions, self.drifts = np.log(tensions), np.array(drifts)
        self.geometric = np.array([basis.T @ (matrix @ basis) for matrix in geometric])

    def _features(self, inputs: dict[Keys, Any]) -> Floats:
        steps = np.array(
            [
                math.log(max(inputs[keys], 1e-3 * low) / self.first[keys]) / math.log(high / low)
                if low > 0
                else (inputs[keys] - self.first[keys]) / (high - low)
                for keys, (low, high) in self.ranges.items()
            ]
        )
        # Where the variations leave a choice, the fit prefers the terms that are weighted more.
        products = np.outer(steps, steps)[np.triu_indices(len(steps), 1)]
        return np.concatenate([[10.0], 10 * steps, steps**2, products])

    def at(self, inputs: dict[Keys, Any]) -> tuple[Floats, Floats, Floats]:
        shares = self._features(inputs) @ self.to_states
        drifts, geometric = (np.tensordot(shares, values, 1) for values in (self.drifts, self.geometric))
        return np.exp(shares @ self.log_tensions), drifts, geometric
