"""Which loads are checked, and against which limits."""

from dataclasses import dataclass

import numpy as np

from shm.assess.footbridge import streams, uk_annex
from shm.config.assessment import Assessment
from shm.config.footbridge import Direction, Footbridge, Method
from shm.criteria import Scale, find_criterion, limit_for
from shm.errors import InputError
from shm.records import Floats

#: The comfort criterion of each method that has classes.
CRITERIA = {"hivoss": "hivoss", "hivoss_spectral": "hivoss", "setra": "setra"}
GAITS: dict[str, uk_annex.Gait] = {"uk_walking": "walking", "uk_jogging": "jogging"}
#: The guides' densest crowd.
_DENSEST = 1.5
#: A stream's peak jumps where it becomes dense. With a damper it is worst just below, so 0.99 often governs.
_ALMOST_DENSE = 0.99 * streams.DENSE
_SCAN_STEPS = 48


@dataclass(frozen=True)
class Load:
    """A crowd of some `density`, or a group, which has none."""

    method: Method
    people: float
    density: float | None = None
    traffic_class: str | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    assess: Assessment
    area: float
    loads: tuple[Load, ...]
    #: Rising: those of the loads, and enough between them to find where a limit is reached.
    densities: Floats

    @property
    def settings(self) -> Footbridge:
        return self.assess.footbridge

    @property
    def crowd_methods(self) -> list[Method]:
        return [method for method in dict.fromkeys(self.settings.methods) if method not in GAITS]

    def loads_on(self, direction: Direction) -> list[Load]:
        """The annex has no lateral load, and the spectral method ends with its table."""
        last_row = max(streams.spectral_rows(direction, self.settings))
        return [
            load
            for load in self.loads
            if (direction == "vertical" or load.method in CRITERIA)
            and not (load.method == "hivoss_spectral" and (load.density or 0.0) > last_row)
        ]

    def scale(self, method: Method, direction: Direction) -> Scale | None:
        return find_criterion(CRITERIA[method], self.assess).scale(direction) if method in CRITERIA else None

    def limit(self, method: Method, direction: Direction, frequency_hz: float) -> float:
        """The top of the chosen class, or else the criterion's own limit."""
        if (scale := self.scale(method, direction)) is None:
            return uk_annex.limit(self.settings.uk)
        name, chosen = CRITERIA[method], self.settings.comfort_class
        if chosen is not None and chosen >= len(scale.bands):
            cause = f"{name} has no {direction} comfort class {chosen} with an upper end"
            raise InputError(cause, f"Choose 1, for the most comfort, to {len(scale.bands) - 1}.")
        top = np.inf if chosen is None else scale.bands[chosen - 1][1]
        # Setra's lateral limit is a cap against lock-in, whichever class is chosen.
        if chosen is not None and (name, direction) != ("setra", "lateral"):
            return top
        own = limit_for(name, direction, settings=self.assess, frequency_hz=frequency_hz)
        if own.measure != "peak":
            remedy = "Remove the key: the footbridge guides predict a peak acceleration."
            raise InputError(
                f"the limit is on {own.measure}", remedy, place=f"assess.criteria.{name}.measure"
            )
        return min(top, own.value)


def plan_for(assess: Assessment, area: float) -> Plan:
    loads = tuple(
        load
        for method in dict.fromkeys(assess.footbridge.methods)
        for load in _loads(method, assess.footbridge, area)
    )
    asked = [load.density for load in loads if load.density]
    densest = max([_DENSEST, *asked])
    scan = np.geomspace(min(1 / area, _DENSEST / _SCAN_STEPS), densest, _SCAN_STEPS)
    return Plan(assess, area, loads, np.unique([*asked, *scan, _ALMOST_DENSE, streams.DENSE]))


def _loads(method: Method, settings: Footbridge, area: float) -> list[Load]:
    annex = settings.uk

    def of_annex(values: "dict[str, int] | dict[str, float]") -> dict[str, float]:
        return {f"class {name}": each for name, each in values.items() if annex.bridge_class in (None, name)}

    if method in GAITS:
        given = annex.walkers if method == "uk_walking" else annex.joggers
        groups = of_annex(uk_annex.GROUPS[GAITS[method]]).items() if given is None else [(None, given)]
        return [Load(method, people, None, name) for name, people in groups if people]
    if method == "uk_crowd":
        classes = of_annex(uk_annex.CROWDS)
    elif method == "setra":
        classes = streams.TRAFFIC_CLASSES["setra"]
    else:
        classes = {"TC1": min(streams.FEWEST_PEOPLE / area, _DENSEST), **streams.TRAFFIC_CLASSES["hivoss"]}
    names = {density: name for name, density in classes.items() if density}
    return [
        Load(method, each * area, each, names.get(each)) for each in sorted(set(settings.densities or names))
    ]
