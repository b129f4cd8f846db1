"""How a sensor reads the nodal unknowns: at a node, on an element, or at a place on the deck.

A motion is read at a `node`, or at `x` and `y`. Its `direction` follows the deck; without a deck,
`longitudinal` is the model's x and `lateral` its y. Strain and stress are along an `element`, at `depth`
below its axis. A shell gives strain along the deck, or across it if the direction is `lateral`. `force` and
`tension` are axial, `moment` is sagging, and a `reaction` is upward, at a restraint or a spring.

An element is read at its middle, or at the end that `node` names. Where a deck line is a beam, `x` may
replace `element`, and `y` picks one of several lines.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from shm.bridges.nodal.deck import Deck, DeckLine
from shm.bridges.nodal.source import Nodal, Source
from shm.bridges.nodal.system import Line
from shm.bridges.sensors import MOTIONS, unpredictable
from shm.config.sensors import Sensor
from shm.errors import InputError
from shm.fe import hermite
from shm.fe.elements import Indices, unknowns_of
from shm.fe.flexibility import AXIAL, MOMENT, section_forces
from shm.fe.frame import UP
from shm.records import Floats

_SUPPORT_REACH = 0.01  # of the deck's length: how far from a support a reaction's x may be


@dataclass(frozen=True, eq=False)
class Reading:
    unknowns: Indices
    weights: Floats
    #: The weights on the accelerations of some unknowns.
    inertia: tuple[Indices, Floats] | None = None
    #: What a wheel at (y, stations) does to it without moving a node.
    local: Callable[[float, Floats], Floats] | None = None


def depends_on_numbers(sensor: Sensor) -> bool:
    """Whether its reading changes with the structure's stiffness or mass, for the same displacements."""
    return sensor.quantity not in (*MOTIONS, "rotation") or (
        sensor.quantity == "deflection" and sensor.node is None
    )


def reading(source: Source, structure: Nodal, name: str, sensor: Sensor) -> Reading:
    return _Reader(source, structure, name, sensor).read()


class _Reader:
    def __init__(self, source: Source, structure: Nodal, name: str, sensor: Sensor) -> None:
        self.source, self.system, self.structure, self.name, self.sensor = (
            source,
            source.system,
            structure,
            name,
            sensor,
        )
        self.place = f"sensors.{name}"

    def _refusal(self, cause: str, remedy: str = "") -> InputError:
        return unpredictable(self.name, cause, remedy)

    def read(self) -> Reading:
        sensor, system = self.sensor, self.system
        if sensor.member is not None:
            raise self._refusal(
                "in this model a member is a group of elements, so it does not place a sensor",
                "Give its node, its element or its x instead",
            )
        node = None if sensor.node is None else system.node(sensor.node, f"{self.place}.node")
        if sensor.quantity in (*MOTIONS, "rotation"):
            if sensor.element is not None:
                raise self._refusal(
                    f"{sensor.quantity} is predicted at a node, not on an element", "Give its node"
                )
            return self._deck_motion() if node is None else self._node_motion(node)
        if system.elements is None:
            raise self._refusal(
                f"exported modes and matrices have no elements, so they cannot predict {sensor.quantity}"
            )
        if sensor.quantity == "reaction":
            return self._reaction([node] if node is not None else self._supports_at_x())
        if sensor.element is None:
            if node is not None:
                raise self._refusal(
                    f"{sensor.quantity} is predicted on an element, not at a node", "Give its element"
                )
            return self._deck_beam()
        if sensor.element in system.plates:
            return self._plate(sensor.element)
        if sensor.element not in system.elements:
            remedy = "Check it against the model's elements."
            raise InputError(f"there is no element {sensor.element}", remedy, place=f"{self.place}.element")
        pieces = system.elements[sensor.element]
        if node is None:
            lengths = np.array([self._length(piece) for piece in pieces]) + 1e-12
            index, fraction, _ = hermite.locate(
                np.append(0.0, lengths.cumsum()), lengths.sum(keepdims=True) / 2
            )
            return self._on_line(pieces[index[0]], float(fraction[0]))
        for piece in (piece for piece in pieces if node in piece.joints):
            return self._on_line(piece, float(piece.joints.index(node)))
        raise self._refusal(f"node {sensor.node} is not on element {sensor.element}", "Name one of its ends")

    def _length(self, line: Line) -> float:
        assert self.system.points is not None
        return float(np.linalg.norm(np.diff(self.system.points[list(line.joints)], axis=0)))

    def _direction(self, node: int, direction: str) -> Floats:
        along = self.source.places[2][node]
        return {"vertical": -UP, "lateral": np.cross(UP, along)}.get(direction, along)

    def _node_motion(self, node: int) -> Reading:
        direction, is_rotation = self.sensor.direction, self.sensor.quantity == "rotation"
        if is_rotation:  # the slope of the deflection along x, or across it
            weights = (
                -self._direction(node, "longitudinal")
                if direction == "lateral"
                else self._direction(node, "lateral")
            )
        else:
            weights = self._direction(node, direction)
        is_used = np.abs(weights) > 1e-6
        return self._stated(Reading((6 * node + 3 * is_rotation + np.arange(3))[is_used], weights[is_used]))

    def _stated(self, found: Reading) -> Reading:
        what = f"{self.sensor.direction} {'rotation' if self.sensor.quantity == 'rotation' else 'motion'}"
        if not self.system.unstated.isdisjoint(found.unknowns[np.abs(found.weights) > 1e-6].tolist()):
            raise self._refusal(f"the exported shapes do not give the {what} there", "Export it")
        if self.sensor.quantity == "rotation" and not self.system.motions[found.unknowns].nnz:
            raise self._refusal("that node does not turn in the model")
        return found

    def _deck(self) -> tuple[Deck, float]:
        deck, x = self.source.deck, self.sensor.x
        if deck is None or x is None:
            raise self._refusal(
                "x is measured along a deck, and the structure names none",
                "Add structure.deck or the sensor's node",
            )
        if not -1e-9 <= x / deck.length <= 1.001:
            cause = f"x = {x:g} m is off the deck, which runs from 0 to {deck.length:g} m"
            raise InputError(
                cause, "Measure x from the deck's first node, and check its unit.", place=f"{self.place}.x"
            )
        return deck, min(max(x, 0.0), deck.length)

    def _deck_motion(self) -> Reading:
        (deck, x), sensor, place = self._deck(), self.sensor, f"{self.place}.y"
        if sensor.quantity != "rotation":
            row = deck.motion(sensor.y, np.array([x]), sensor.direction, place)
        elif sensor.direction != "lateral":
            row = deck.motion(sensor.y, np.array([x]), "vertical", place, derivative=1)
        else:
            left, right = (
                deck.motion(sensor.y + side, np.array([x]), "vertical", place) for side in (0.01, -0.01)
            )
            row = (left - right) / 0.02
        found = self._stated(Reading(row.indices.astype(np.intp), row.data))
        if (sensor.quantity, sensor.direction) != ("deflection", "vertical"):
            return found
        effects = []
        for number, share in deck.shares(sensor.y, place):
            line = deck.lines[number]
            (step,), (fraction,), _ = hermite.locate(line.x, np.array([x]))
            if (beam := line.beams[step]) is not None and (flexural := beam.section(self.structure).flexural):
                scale = share / (flexural * self.structure.stiffness_factor)
                effects.append(_clamped(deck, number, step, fraction, 0, scale))
        return replace(
            found, local=lambda y, stations: sum((effect(y, stations) for effect in effects), 0 * stations)
        )

    def _deck_beam(self) -> Reading:
        deck, x = self._deck()
        gaps = np.abs(np.array([line.y for line in deck.lines]) - self.sensor.y)
        if len(gaps) > 1 and (not self.sensor.y or np.ptp(np.sort(gaps)[:2]) < 1e-6):
            raise self._refusal(
                "the deck has several lines, and y does not pick one of them",
                "Give its element, or that line's y",
            )
        line = deck.lines[int(gaps.argmin())]
        (step,), (fraction,), _ = hermite.locate(line.x, np.array([x]))
        if (beam := line.beams[step]) is None:
            raise self._refusal(f"the deck line is not a beam at x = {x:g} m", "Give the sensor's element")
        return self._on_line(beam, fraction if _runs_ahead(line, step, beam) else 1 - fraction)

    def _on_line(self, line: Line, fraction: float) -> Reading:
        sensor, section = self.sensor, line.section(self.structure)
        whole, quantity = self.structure.stiffness_factor, sensor.quantity
        forces = whole * section_forces(np.array([fraction]), 1.0)[0] @ section.forces
        if sensor.direction == "lateral":
            raise self._refusal(f"only a shell has a lateral {quantity} to predict")
        of_force, of_moment = float(quantity != "moment"), float(quantity == "moment")
        if quantity in ("strain", "stress"):
            if section.axial is None or section.modulus is None:
                raise self._refusal(f"a spring or a link has no {quantity}")
            if sensor.depth is None and sensor.element is None:
                raise self._refusal("the gauge has no depth", "Add its depth below the beam's axis")
            scale = (section.modulus if quantity == "stress" else 1.0) / whole
            of_force = scale / section.axial
            of_moment = scale * (sensor.depth or 0.0) / section.flexural if section.flexural else 0.0
        weights = of_force * forces[AXIAL] + of_moment * forces[MOMENT]
        if not weights.any():
            raise self._refusal(f"that element has no {quantity} in the model")
        local, deck = None, self.source.deck
        for number, on_deck in enumerate(deck.lines if deck and of_moment else ()):
            if deck is not None and line in on_deck.beams:
                step = on_deck.beams.index(line)
                ahead = fraction if _runs_ahead(on_deck, step, line) else 1 - fraction
                local = _clamped(deck, number, step, ahead, 2, -of_moment * section.upright)
        return Reading(unknowns_of(np.array(line.nodes)), weights, local=local)

    def _plate(self, element: str) -> Reading:
        if self.sensor.quantity != "strain":
            raise self._refusal("on a shell the model predicts only strain")
        plate = self.system.plates[element]()
        wanted = self._direction(
            plate.nodes[0], "lateral" if self.sensor.direction == "lateral" else "longitudinal"
        )
        along, across, out = plate.axes @ wanted
        if abs(out) > 0.7 or (self.sensor.depth and abs(plate.axes[2, 2]) < 0.3):
            raise self._refusal(
                "that direction or depth is not in this shell's plane", "Choose another element"
            )
        strains = plate.strains(-(self.sensor.depth or 0.0) * np.sign(plate.axes[2, 2]))
        return Reading(
            unknowns_of(plate.nodes), np.array([along**2, across**2, along * across]) @ strains / (1 - out**2)
        )

    def _supports_at_x(self) -> list[int]:
        deck, x = self._deck()
        along, across, _ = (values[self.system.supports] for values in self.source.places)
        near = np.flatnonzero(np.abs(along - x) <= _SUPPORT_REACH * deck.length)
        if not len(near):
            raise self._refusal(f"there is no support at x = {x:g} m", "Give the support's node")
        chosen = near[[np.abs(across[near] - self.sensor.y).argmin()]] if self.sensor.y else near
        return self.system.supports[chosen].tolist()

    def _reaction(self, nodes: list[int]) -> Reading:
        """Upward. At a rigid support: what the elements ask of the node, and any wheel that stands on it."""
        system, deck = self.system, self.source.deck
        stiffness, mass = system.stiffness.factors(self.structure), system.mass.factors(self.structure)
        held = [6 * node + 2 for node in nodes if not system.motions[[6 * node + 2]].nnz]
        sprung = [6 * node + 2 for node in nodes if 6 * node + 2 not in held]
        if any(unknown // 6 in system.tied for unknown in held):
            raise self._refusal(
                "a constraint, link or hinge shares that support with other nodes", "Make it a stiff spring"
            )
        rows = [system.stiffness.row(unknown, stiffness) for unknown in held]
        rows += [system.stiffness.row(unknown, -stiffness * system.stiffness.is_ground) for unknown in sprung]
        unknowns, weights = map(np.concatenate, zip(*rows, strict=True))
        if not weights.any() or not np.isin(nodes, system.supports).all():
            raise self._refusal(
                "that node has no vertical support", "Name a node with a restraint or a spring"
            )
        if not held:
            return Reading(unknowns, weights)
        masses = [system.mass.row(unknown, mass) for unknown in held]

        def standing(y: float, stations: Floats) -> Floats:
            assert deck is not None
            return -deck.motion(y, stations, "vertical", "lanes")[:, held].sum(axis=1)

        inertia = np.concatenate([row[0] for row in masses]), np.concatenate([row[1] for row in masses])
        return Reading(unknowns, weights, inertia, standing)


def _runs_ahead(line: DeckLine, step: int, beam: Line) -> bool:
    return bool(beam.joints[0] == line.steps[step, 0])


def _clamped(
    deck: Deck, number: int, step: int, fraction: float, derivative: int, scale: float
) -> Callable[[float, Floats], Floats]:
    """The part of a reading that the nodes miss while a wheel stands on the sensor's own beam."""
    line = deck.lines[number]
    length = np.diff(line.distances)[step : step + 1]

    def effect(y: float, stations: Floats) -> Floats:
        share, values = dict(deck.shares(y, "lanes")).get(number, 0.0), np.zeros(len(stations))
        fractions = (stations - line.x[step]) / (line.x[step + 1] - line.x[step])
        is_on = (fractions > 0) & (fractions < 1)
        lengths = np.repeat(length, is_on.sum())
        values[is_on] = hermite.clamped_response(
            fraction * lengths, fractions[is_on] * lengths, lengths, derivative
        )
        return scale * share * values

    return effect
