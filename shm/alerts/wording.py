"""An alert in words."""

from shm.criteria import UNCONFIRMED
from shm.store import Alert
from shm.store.alert_log import CRITICAL_RATIO, UNCONFIRMED_MARK

_MEASURES = {
    "peak": "peak acceleration",
    "mtvv": "weighted rms of one second",
    "weighted_rms": "weighted rms of one second",
    "max_rms": "rms of one second",
    "peak_velocity": "peak velocity",
    "magnitude": "reading",
    "above": "reading",
    "below": "reading",
}
_FAULTS = {
    "offset": "its resting level is far from the usual one, as when a cable is cut, so it is not judged",
    "shifted": "its resting level jumped, which no motion of a deck explains",
    "unit": "it reads gravity in another unit than the bridge file gives",
    "slow": "its samples come too slowly to show the motion",
    "missing": "its logger sends other channels but not this one",
    "clock": "its logger's clock is wrong",
}
#: For each SI unit: the one that people read, and how many of it make one.
_SHOWN = {
    "m/s^2": ("m/s²", 1),
    "m/s": ("mm/s", 1e3),
    "m": ("mm", 1e3),
    "Pa": ("MPa", 1e-6),
    "N": ("kN", 1e-3),
} | {
    "N m": ("kN·m", 1e-3),
    "rad": ("mrad", 1e3),
    "degC": ("°C", 1),
    "": ("µε", 1e6),
}


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.3g} s"


def _amount(value: float | None, alert: Alert) -> str:
    if value is None:
        return "–"
    unit, scale = ("", 1) if alert.kind == "impact" else _SHOWN[alert.unit]
    return f"{float(f'{value * scale:.3g}'):g} {unit}".strip()


def describe(alert: Alert) -> str:
    """What happened, as one sentence."""
    if alert.kind == "silence":
        return f"{alert.sensor} sent nothing for {duration(alert.value or 0)}."
    if alert.kind == "fault" and alert.sensor is None and alert.rule != "monitor":
        return f"Some data cannot be read, so they are not checked against any limit: {alert.detail}"
    if alert.kind == "fault" and alert.sensor is None:
        return f"The monitor cannot store samples, so the bridge is not watched: {alert.detail}"
    if alert.kind == "fault":
        return f"{alert.sensor} looks faulty: {_FAULTS.get(alert.detail, alert.detail)}."
    if alert.kind == "drift":
        return f"The frequencies have left their baseline: {alert.detail}."
    detail, mark = alert.detail.removesuffix(UNCONFIRMED_MARK), f" ({UNCONFIRMED})" * alert.is_unconfirmed
    if alert.kind == "lock_in":
        reached, onset = _amount(alert.value, alert), _amount(CRITICAL_RATIO * (alert.limit or 0), alert)
        return (
            f"{alert.sensor}: {detail} has built up as in pedestrian lock-in, to {reached}. "
            f"Walkers fall into step from about {onset}{mark}."
        )
    side = "below" if detail == "below" else "over"
    return (
        f"{alert.sensor}: {_MEASURES.get(detail, detail)} of {_amount(alert.value, alert)}, {side} the limit "
        f"of {_amount(alert.limit, alert)}{mark}."
    )
