"""Before a test: where accelerometers best tell the modes apart, and which unknowns they would determine.

The sites start as those whose readings hold the most information on the modes' amplitudes, as in the method
of effective independence. They are then exchanged to make the modes look least alike at them, by the modal
assurance criterion (MAC). What they would determine comes from the update's likelihood, made linear.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shm.bridges import build_model, type_of
from shm.config import Bridge
from shm.config.modes import GivenMode
from shm.config.sensors import Sensor
from shm.config.updating import Prior
from shm.crossings import ImpactResult
from shm.errors import InputError, listed
from shm.notebook import Result, Tables, by_name, counted
from shm.records import Floats
from shm.updating.forward import ForwardModel
from shm.updating.given_modes import as_mode
from shm.updating.likelihood.observations import modal_data, predict_structural
from shm.updating.likelihood.scalars import ScalarLikelihood
from shm.updating.parameters import ParameterSpace
from shm.updating.results.convergence import how_informed

MOST_SENSORS = 200
#: Of a mode's largest reading. A shape whose squares sum to less than this is lost in noise, and looks like
#: any.
_NOISE = 0.05
#: A mode that moves the sites less than this share of what the liveliest does cannot be measured there.
_UNSEEN = 0.02
#: Above this MAC, two shapes are commonly taken as too alike to be paired with confidence.
ALIKE = 0.25
_SHARPNESS = 4  # the power of the MACs in their sum, so that the worst count most
_ROUNDS, _MOST_STARTS = 10, 20
_WORK = 2e6  # products in one round of all the starts: about a second in all
_DAMPING = 0.02  # it stands for a measured one, and only its relative error matters
_MEMBER_PRIOR = Prior(cov=0.2)
_STEP = 0.5  # of a prior's deviation


@dataclass(frozen=True)
class Determined:
    #: The posterior's deviation over the prior's.
    remaining: float
    informed: str


@dataclass(frozen=True, eq=False)
class SensorPlan(Result, figures="figures.results.plan_plates"):
    """Accelerometers for an ambient test, and what it would show if it found all of `modes`."""

    sensors: dict[str, Sensor]
    #: Numbered from 1, as `shm model` lists them.
    modes: tuple[int, ...]
    mac: Floats  # (modes, modes), at the sensors
    unknowns: dict[str, Determined]
    warnings: tuple[str, ...]

    @property
    def worst_mac(self) -> float:
        return float(np.triu(self.mac, 1).max())

    def _headline(self) -> str:
        sizes = f"{counted(len(self.sensors), 'sensor')} for {counted(len(self.modes), 'mode')}"
        return f"{sizes}; the worst MAC between two is {self.worst_mac:.2f}"

    def _tables(self) -> Tables:
        places = {name: sensor.model_dump(exclude_unset=True) for name, sensor in self.sensors.items()}
        return {
            "sensors": lambda: by_name(places, "sensor"),
            "unknowns": lambda: by_name(self.unknowns, "path", Determined),
        }


def plan_sensors(bridge: Bridge, count: int, *, modes: int = 6) -> SensorPlan:
    """Choose places for `count` accelerometers, to tell the model's lowest `modes` apart."""
    kind = type_of(bridge)
    on_deck, anywhere = kind.sensor_sites(), kind.sensor_sites(on_deck=False)
    chosen = _best_of(bridge, on_deck, count, modes)
    if len(anywhere) > len(on_deck) and not chosen.is_enough:
        chosen = min(chosen, _best_of(bridge, anywhere, count, modes), key=lambda each: each.likeness)
    sensors = {f"A{number}": site for number, site in enumerate(chosen.sites, 1)}
    products, seen, mac = chosen.products, chosen.seen, chosen.mac
    is_read = products.diagonal() > _NOISE
    warnings = []
    if unseen := [str(mode + 1) for mode in range(chosen.mode_count) if mode not in seen[is_read]]:
        warnings.append(f"These sensors would not see mode {listed(unseen)}.")
    seen, mac = seen[is_read], mac[is_read][:, is_read]
    if alike := [f"{seen[a] + 1} and {seen[b] + 1}" for a, b in np.argwhere(np.triu(mac, 1) > ALIKE)]:
        warnings.append(
            f"At these sensors some modes look alike: {listed(alike)}. More sensors may separate them."
        )
    unknowns = _determined(_with_only(bridge, sensors), seen.tolist())
    return SensorPlan(sensors, tuple((seen + 1).tolist()), mac, unknowns, tuple(warnings))


@dataclass(frozen=True, eq=False)
class _Choice:
    sites: list[Sensor]
    mode_count: int
    #: The modes that move any of the sites offered, and the products of their shapes at those chosen.
    seen: np.ndarray
    products: Floats

    @property
    def mac(self) -> Floats:
        squares = self.products.diagonal()
        return self.products**2 / np.maximum(np.outer(squares, squares), 1e-300)

    @property
    def likeness(self) -> float:
        """A mode that is not seen counts as much as two that are the same."""
        return float(_likeness(self.products)) + self.mode_count - len(self.seen)

    @property
    def is_enough(self) -> bool:
        return len(self.seen) == self.mode_count and np.triu(self.mac, 1).max() <= ALIKE


def _with_only(bridge: Bridge, sensors: dict[str, Sensor]) -> Bridge:
    return bridge.model_copy(update={"sensors": sensors, "runs": (), "modes": ()})


def _best_of(bridge: Bridge, sites: list[Sensor], count: int, modes: int) -> _Choice:
    model = build_model(_with_only(bridge, {str(number): site for number, site in enumerate(sites)}))
    shapes = model.modal_model([0.0] if model.structure.has_deck else [], mode_count=modes).sensor_modes
    sizes = np.abs(shapes).max(axis=0)
    seen = np.flatnonzero(sizes > _UNSEEN * sizes.max())
    scaled = shapes[:, seen] / sizes[seen]
    moving = np.flatnonzero(np.abs(scaled).max(axis=1, initial=0.0) > _UNSEEN)
    if not 1 <= count <= (most := min(len(moving), MOST_SENSORS)):
        raise InputError(f"{count} sensors cannot be placed", f"Ask for 1 to {most}.", file=bridge.path)
    chosen = np.sort(moving[_choose(scaled[moving], count)])
    return _Choice([sites[site] for site in chosen], len(sizes), seen, scaled[chosen].T @ scaled[chosen])


def _lost_information(products: Floats) -> Floats:
    return -np.linalg.slogdet(products + _NOISE * np.eye(products.shape[-1]))[1]


def _likeness(products: Floats) -> Floats:
    noisy = np.abs(products) + _NOISE
    squares = np.einsum("...ii->...i", noisy)
    return (np.triu(noisy**2 / (squares[..., None] * squares[..., None, :]), 1) ** _SHARPNESS).sum(
        axis=(-2, -1)
    )


def _choose(shapes: Floats, count: int) -> list[int]:
    own = shapes[:, :, None] * shapes[:, None, :]

    def best(others: list[int], cost: Callable[[Floats], Floats]) -> tuple[int, Floats]:
        costs = cost(own[others].sum(axis=0) + own)
        costs[others] = np.inf
        return int(costs.argmin()), costs

    def exchanged(chosen: list[int], cost: Callable[[Floats], Floats]) -> list[int]:
        for _ in range(_ROUNDS):
            before = list(chosen)
            for place in range(count):
                site, costs = best(chosen[:place] + chosen[place + 1 :], cost)
                if costs[site] < (1 - 1e-6 * np.sign(costs[site])) * costs[chosen[place]]:
                    chosen[place] = site
            if chosen == before:
                break
        return chosen

    greedy: list[int] = []
    while len(greedy) < count:
        greedy.append(best(greedy, _lost_information)[0])
    # Exchanges of one sensor at a time can stall, so a small problem is started several times.
    rng, more = np.random.default_rng(0), min(_MOST_STARTS, int(_WORK / (count * own.size)))
    starts = [greedy, *(rng.choice(len(own), count, replace=False).tolist() for _ in range(more))]
    found = [exchanged(exchanged(start, _lost_information), _likeness) for start in starts]
    found += [exchanged(rng.choice(len(own), count, replace=False).tolist(), _likeness) for _ in range(more)]
    return min(found, key=lambda chosen: float(_likeness(own[chosen].sum(axis=0))))


def _determined(bridge: Bridge, numbers: list[int]) -> dict[str, Determined]:
    """For the structure's priors; if it has none, for its members' stiffnesses."""
    priors = {path: prior for path, prior in bridge.priors.items() if path.startswith("structure.")}
    priors = priors or dict.fromkeys(type_of(bridge).member_stiffness_paths.values(), _MEMBER_PRIOR)
    if not priors:
        return {}
    space = ParameterSpace(bridge.model_copy(update={"priors": priors}))
    centre = space.bridge_at(np.zeros(len(space)))
    highest = build_model(centre).frequencies_hz(mode_count=numbers[-1] + 1)[-1]
    forward = ForwardModel(centre, space.variations(), 1.3 * highest)
    state = forward.state(centre)
    numbers = [number for number in numbers if number < forward.mode_count]
    found = [
        as_mode(
            GivenMode(
                frequency=float(state.model.frequencies_hz[index]),
                damping=_DAMPING,
                shape=dict(
                    zip(state.model.sensors, state.model.sensor_modes[:, index].tolist(), strict=True)
                ),
            )
        )
        for index in state.order[numbers]
    ]
    data = modal_data(found, {number: index for index, number in enumerate(numbers)}, state)
    likelihood, no_runs = ScalarLikelihood(data), ImpactResult((), (), ())

    def residuals(coordinates: Floats) -> Floats:
        values = predict_structural(data, no_runs, forward.state(space.bridge_at(coordinates)))
        return likelihood.residuals(
            np.array([each.scaled(value) for each, value in zip(data, values, strict=True)])
        )

    slopes = np.array([residuals(step) - residuals(-step) for step in _STEP * np.eye(len(space))]) / (
        2 * _STEP
    )
    remaining = np.sqrt(np.linalg.inv(np.eye(len(space)) + slopes @ slopes.T).diagonal()).tolist()
    return {
        unknown.path: Determined(share, how_informed(share))
        for unknown, share in zip(space.unknowns, remaining, strict=True)
    }
