"""The `[[alerts]]` tables as watches: one condition on one sensor, with its limits in SI."""

from dataclasses import dataclass, replace

import numpy as np

from shm.assess import limit_for
from shm.config import Bridge
from shm.config.monitoring.alerts import SERIOUS_FAULTS, AlertRule
from shm.config.sensors import Sensor
from shm.criteria import LOCK_IN_ACCELERATION, find_criterion
from shm.errors import InputError, suggest
from shm.records import Floats
from shm.store.alert_log import CRITICAL_RATIO, UNCONFIRMED_MARK, Kind
from shm.times import HOUR, SECOND
from shm.units import SI_UNITS, to_si

#: What the comfort meter gives at each sample.
MOTION_MEASURES = ("peak", "mtvv", "weighted_rms", "max_rms", "peak_velocity")
#: Without `hysteresis`, a reading must come back by this share of its limit.
_HYSTERESIS = 0.1
_TEMPERATURE_HYSTERESIS = 1.0
_NO_STATIC_PART = ("acceleration", "velocity", "temperature")
#: A build-up is told of from this share of the onset of lock-in. So at the onset its alert is critical.
_SHARE_OF_ONSET = 1 / CRITICAL_RATIO
#: The kinds that judge an accelerometer's motion, for which a sensor that cannot see matters most.
MOTION_KINDS = ("comfort", "lock_in")
#: The rule that a bridge with a comfort rule has without asking, for what its own rules leave out.
BLIND_RULE = "blind sensor"
_BLIND_AFTER_S = 600.0
_CLEAR_AFTER_S = 60.0
#: So that a logger which sends something unreadable every few minutes raises one alert only.
_UNREADABLE_HOLD_NS = HOUR


@dataclass(frozen=True)
class Watch:
    """`measure` is one of MOTION_MEASURES for comfort; magnitude, above, below or range for a threshold."""

    rule: str
    kind: Kind
    sensor: str | None
    measure: str
    limit: float | None = None
    unit: str = ""
    hysteresis: float = 0.0
    #: How long the condition must be absent for an episode to end.
    hold_ns: int = 0
    faults: tuple[str, ...] = ()
    #: No table of the bridge file asks for it.
    is_built_in: bool = False
    #: Its limit could not be checked against its source.
    is_unconfirmed: bool = False
    #: For lock-in: the damping ratio of the empty bridge.
    damping: float = 0.0

    def marked(self, detail: str) -> str:
        return detail + UNCONFIRMED_MARK * self.is_unconfirmed

    def excess(self, levels: Floats) -> Floats:
        """How far readings are beyond the limit, or beyond zero if there is none."""
        return (self.limit or 0.0) - levels if self.measure == "below" else levels - (self.limit or 0.0)

    def is_approached(self, levels: Floats) -> bool:
        """Whether any reading is within the hysteresis of the limit, or beyond it."""
        return bool(np.fmax.reduce(self.excess(levels), initial=-np.inf) > -self.hysteresis)


def watches_of(bridge: Bridge, *, built_in: bool = False) -> list[Watch]:
    """Every rule on each of its sensors. One that cannot be judged is an error now, not a silence later."""
    watches: list[Watch] = []
    for number, rule in enumerate(bridge.alerts):
        try:
            if any(watch.rule == rule.name for watch in watches):
                raise InputError(f"two rules are named '{rule.name}'", "Rename one.", place="name")
            watches += [_watch(bridge, rule, sensor) for sensor in _sensors(bridge, rule)]
        except InputError as error:
            place = f"alerts.{number}.{error.place or rule.condition}"
            raise InputError(error.cause, error.remedy, file=bridge.path, place=place) from None
    return watches + _against_blindness(bridge, watches) if built_in else watches


def _against_blindness(bridge: Bridge, watches: list[Watch]) -> list[Watch]:
    """A sensor that cannot see exceeds no limit. So each one that has a limit is watched for that too.

    The built-in rule covers what the owner's rules on faults and silence leave out: every serious fault but
    a stuck reading, or clipping beyond the comfort limit; silence for 10 min, or a gap of over 60 s, unless
    that is within twice the logger's usual upload or sleep; and data that cannot be read, until an hour
    after the last. A file with no rows of numbers, or with only its last line cut, raises nothing.
    """
    if not any(watch.kind in MOTION_KINDS for watch in watches):
        return []
    rule, hold = BLIND_RULE, round(max(_CLEAR_AFTER_S, 2 * bridge.monitor.window) * SECOND)
    while any(watch.rule == rule for watch in watches):
        rule += " (built in)"
    added = [Watch(rule, "fault", None, "unreadable", hold_ns=_UNREADABLE_HOLD_NS)]
    for name in dict.fromkeys(w.sensor for w in watches if w.kind in (*MOTION_KINDS, "threshold", "impact")):
        own = [watch for watch in watches if watch.sensor == name]
        # A reading that sticks for some seconds counts as dead. For less, it is no reason to call anyone.
        covered = {"stuck", *(fault for watch in own for fault in watch.faults)}
        if faults := tuple(fault for fault in SERIOUS_FAULTS if fault not in covered):
            added.append(Watch(rule, "fault", name, "fault", hold_ns=hold, faults=faults))
        if not any(watch.kind == "silence" for watch in own):
            added.append(Watch(rule, "silence", name, "silence", _BLIND_AFTER_S, "s"))
    return [replace(watch, is_built_in=True) for watch in added]


def _suits(rule: AlertRule, sensor: Sensor) -> bool:
    quantity = sensor.quantity
    if rule.condition == "lock_in":
        return (quantity, sensor.direction) == ("acceleration", "lateral")
    if rule.criterion or rule.measure not in ("peak", "range"):
        return quantity == "acceleration"
    return rule.impact_factor is None or quantity not in _NO_STATIC_PART


def _sensors(bridge: Bridge, rule: AlertRule) -> list[str | None]:
    if rule.drift:
        return [None]
    for name in rule.sensors:
        if name not in bridge.sensors:
            raise InputError(f"there is no [sensors.{name}]", suggest(name, bridge.sensors), place="sensors")
        if not _suits(rule, sensor := bridge.sensors[name]):
            measured = f"{sensor.direction} " * (rule.condition == "lock_in") + sensor.quantity
            cause = f"this rule cannot judge '{name}', which measures {measured}"
            raise InputError(cause, "Take it out of the list.", place="sensors")
    names = rule.sensors or [name for name, sensor in bridge.sensors.items() if _suits(rule, sensor)]
    if not names:
        wanted = 'an accelerometer with direction = "lateral"' if rule.condition == "lock_in" else "one"
        cause = "the bridge has no sensor that this rule can judge"
        raise InputError(cause, f"Add {wanted}, or remove the rule.")
    if rule.condition in ("limit", "above", "below") and len({bridge.sensors[n].quantity for n in names}) > 1:
        names = names if rule.sensors else _of_that_unit(bridge, rule, list(names))
        if len({bridge.sensors[name].quantity for name in names}) != 1:
            raise InputError("one limit cannot serve several quantities", "List the sensors that it is for.")
    return list(dict.fromkeys(names))


def _of_that_unit(bridge: Bridge, rule: AlertRule, names: list[str]) -> list[str]:
    """The sensors whose readings a limit such as "0.5 m/s^2" can be meant for."""
    limit, fitting = getattr(rule, rule.condition), []
    for name in names:
        try:
            to_si(limit, SI_UNITS[bridge.sensors[name].quantity])
        except InputError:
            continue
        fitting.append(name)
    return fitting


def _watch(bridge: Bridge, rule: AlertRule, name: str | None) -> Watch:
    hold = round(rule.clear_after * SECOND)
    # What is known only per window must be absent from two in a row.
    window_hold = max(hold, round(2 * bridge.monitor.window * SECOND))
    if name is None:
        return Watch(rule.name, "drift", None, "control chart", 1.0)
    if rule.silent:
        return Watch(rule.name, "silence", name, "silence", rule.silent, "s")
    if rule.faults:
        return Watch(rule.name, "fault", name, "fault", hold_ns=window_hold, faults=rule.faults)
    watch = _with_limit(bridge, rule, name)
    assert watch.limit is not None
    if watch.measure not in ("above", "below") and not watch.limit > 0:
        raise InputError("the limit is not above zero", "It is a magnitude; use below for a signed reading.")
    return replace(
        watch, hysteresis=_hysteresis(rule, watch), hold_ns=window_hold if watch.measure == "range" else hold
    )


def _with_limit(bridge: Bridge, rule: AlertRule, name: str) -> Watch:
    sensor = bridge.sensors[name]
    if rule.impact_factor:
        return Watch(rule.name, "impact", name, "impact factor", rule.impact_factor)
    if rule.condition == "lock_in":
        is_guides = rule.lock_in is True
        limit = _SHARE_OF_ONSET * (LOCK_IN_ACCELERATION if is_guides else to_si(rule.lock_in, "m/s^2"))
        watch = Watch(rule.name, "lock_in", name, "sway", limit, "m/s^2", damping=rule.damping)
        return replace(watch, is_unconfirmed=is_guides)
    if rule.criterion:
        found = limit_for(rule.criterion, sensor.direction, settings=bridge.assess)
        unit = "m/s" if found.measure == "peak_velocity" else "m/s^2"
        watch = Watch(rule.name, "comfort", name, found.measure, found.value, unit)
        criterion = find_criterion(rule.criterion, bridge.assess)
        return replace(watch, is_unconfirmed=criterion.is_unconfirmed(sensor.direction))
    unit = "m/s" if rule.measure == "peak_velocity" else SI_UNITS[sensor.quantity]
    given = getattr(rule, rule.condition)
    limit = _difference(given, unit) if rule.measure == "range" else to_si(given, unit)
    if rule.condition != "limit":
        return Watch(rule.name, "threshold", name, rule.condition, limit, unit)
    if sensor.quantity == "acceleration" and rule.measure != "range":
        return Watch(rule.name, "comfort", name, rule.measure, limit, unit)
    return Watch(
        rule.name, "threshold", name, "magnitude" if rule.measure == "peak" else "range", limit, unit
    )


def _difference(amount: float | str, unit: str) -> float:
    """An amount that is a step between two readings: 9 degF is 5 degrees Celsius."""
    if unit == "degC" and isinstance(amount, str):
        return to_si(amount, unit) - to_si("0" + amount.strip().lstrip("+-.0123456789"), unit)
    return to_si(amount, unit)


def _hysteresis(rule: AlertRule, watch: Watch) -> float:
    assert watch.limit is not None
    if rule.hysteresis is None:
        is_level = watch.unit == "degC" and watch.measure in ("above", "below")
        return _TEMPERATURE_HYSTERESIS if is_level else _HYSTERESIS * abs(watch.limit)
    band = _difference(rule.hysteresis, watch.unit)
    if band < 0 or (watch.measure not in ("above", "below") and band >= watch.limit):
        raise InputError("an alert would never clear", "Give from zero up to the limit.", place="hysteresis")
    return band
