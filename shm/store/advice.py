"""What an owner should do next about each kind of alert."""

_OF_KIND = {
    "comfort": (
        "Look at the waveform, and find out what was crossing. If it recurs, consider a speed limit, or on a "
        "footbridge a damper."
    ),
    "threshold": "Look at the waveform and the other sensors, and find out what loaded the bridge.",
    "impact": "Inspect the surfacing and the joints near the sensor. If it recurs, consider a speed limit.",
    "drift": "Rule out ice, new surfacing and a moved sensor. If none fits, have the bridge inspected.",
    "silence": "Check the logger's power and its connection. Until then, this sensor monitors nothing.",
}
_CRITICAL = (
    "Have an engineer look at the waveform now. If it is real, inspect the bridge, and consider restricting "
    "traffic until then."
)
_LOCK_IN = (
    "If people are on the bridge, let no more on, and keep those on it moving off. If it is empty, suspect "
    "wind or machinery. Have an engineer look at the waveform."
)
_RELEARN = "If the change is intended, run `shm amend --relearn`."
_OF_FAULT = {
    "offset": f"Check the sensor's cable, supply and mounting. {_RELEARN}",
    "shifted": "Check whether the sensor was knocked, or its cable is loose.",
    "unit": f"Correct the sensor's unit or gain in the bridge file. {_RELEARN}",
    "slow": f"Check the logger's sample rate and its link. {_RELEARN}",
    "missing": "Check the channel in the logger, and that its name is the one in the bridge file.",
    "clock": "Set the logger's clock. Then re-time the quarantined samples with `shm amend`.",
    "clipped": "Widen the sensor's range: the true peaks are higher than those reported.",
}
_OF_SENSOR = "Check the sensor, its cable and its supply. Its readings cannot be trusted meanwhile."
_OF_MONITOR = "Run `shm status` for the cause, and correct it. Those data were not checked against any limit."


def next_step(kind: str, detail: str, is_critical: bool, *, has_sensor: bool) -> str:
    if kind == "fault":
        return _OF_FAULT.get(detail, _OF_SENSOR) if has_sensor else _OF_MONITOR
    if kind == "lock_in":
        return _LOCK_IN
    return _CRITICAL if is_critical else _OF_KIND[kind]
