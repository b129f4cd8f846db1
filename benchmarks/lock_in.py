"""How often and how early the warning of lock-in comes, on simulated bridges: `python -m benchmarks.lock_in`.

The rule's thresholds were chosen on seeds below 100. These seeds are others.
"""

import numpy as np

from benchmarks.lock_in_cases import HARMLESS, RATE, growing_crowd, record
from shm.alerts.sway import PAST_S, STEP_S, sway_of
from shm.config.monitoring.alerts import AlertRule
from shm.criteria import LOCK_IN_ACCELERATION

FIRST_SEED, CROWDS, HOURS = 1000, 100, 48
#: The upper ends of the guides' medium and minimum comfort, in m/s^2.
LEVELS = (0.3, 0.8)


def first_warnings(bridge, values):
    """The time and the amplitude of the first, or None: with the default damping, and with the true one."""
    found = {}
    for stop in range(0, len(values), round(STEP_S * RATE)):
        past = values[max(stop - round(PAST_S * RATE), 0) : stop]
        for name, damping in (
            ("default", AlertRule.model_fields["damping"].default),
            ("true", bridge.damping),
        ):
            sway = sway_of(past, RATE, damping)
            if sway is None or sway.amplitude <= LOCK_IN_ACCELERATION / 2:
                break
            if sway.is_building_up:
                found.setdefault(name, (stop / RATE, sway.amplitude))
        if len(found) == 2:
            break
    return found


def main():
    crowds = [record(growing_crowd, 1200, FIRST_SEED + number) for number in range(CROWDS)]
    locked = [
        (values, first_warnings(bridge, values)) for bridge, values in crowds if abs(values).max() > 0.8
    ]
    for name in ("default", "true"):
        warned = [(values, *found[name]) for values, found in locked if name in found]
        sizes = np.array([amplitude for *_, amplitude in warned])
        print(
            f"With the {name} damping: {len(warned)} of {len(locked)} lock-ins warned of, at a median of "
            f"{np.median(sizes):.2f} m/s^2; {(sizes < LOCK_IN_ACCELERATION).sum()} below the onset"
        )
        for level in LEVELS:
            leads = np.array([np.argmax(abs(values) > level) / RATE - time for values, time, _ in warned])
            tenth, median = np.quantile(leads, [0.1, 0.5])
            print(f"  before {level}: {(leads > 0).sum()}; lead {median:.0f} s, a tenth under {tenth:.0f} s")
    for title, case in HARMLESS.items():
        hours = [first_warnings(*record(case, 3600, 2 * FIRST_SEED + hour)) for hour in range(HOURS)]
        default, true = (sum(name in found for found in hours) for name in ("default", "true"))
        print(
            f"{title}: of {HOURS} hours, {default} with a warning; {true} with the true damping", flush=True
        )


if __name__ == "__main__":
    main()
