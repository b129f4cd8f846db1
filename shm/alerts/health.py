"""Comparing each sensor with its own past: its level, noise, rate and presence.

The faults that are found as samples arrive, and what happens to comfort meanwhile:

- offset: an accelerometer rests over 3 m/s^2 from where it did. It is not judged.
- shifted: its reading stays on one side of its resting level for 6 s, or jumps there for 2 s, by over half
  the comfort limit. It is judged about the new level. A shorter jump with no swing to the other side is a
  glitch, which is left out. Neither a glitch nor a reversal of sign raises an alert.
- unit: a vertical accelerometer rests within 3 % of gravity in a wrong unit. It is judged only where it
  rests at 1.0, since it then reads too low.
- dead: for 5 s only the last bit moves, with a quarter of the least noise that it had; or its noise falls
  30 times, to almost none. The analysis also calls a constant window dead.
- slow: five intervals in a row show under 45 % of its usual rate and under 50 Hz; with a comfort rule, also
  a rate under 2 Hz. It is judged.
- missing: its logger goes on for 10 s without it.
- clock: its samples have been misdated for 60 s. It is judged.
- implausible: a reading lies outside `PLAUSIBLE`. Those readings are left out.

Stuck and clipped readings are found in each window, and are judged. A change to a sensor's unit, gain,
columns or direction starts its past anew, as does `shm amend --relearn`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field

import numpy as np

from shm.config import Bridge
from shm.records import Floats, Record
from shm.store import Store
from shm.store.bad_data.blindness import BlindStretch
from shm.times import SECOND
from shm.units import GRAVITY, INCH

_KEY = "health"
#: Below this rate a sensor shows no vibration and no vehicle, and may well repeat its readings.
DYNAMIC_HZ = 2.0
#: A rate under this share of the usual one has fallen. Halving it is a common and deliberate setting.
_SLOWER = 0.45
#: At this rate a bridge's motion is all there, whatever the rate was before.
_AMPLE_HZ = 50.0
#: Temperature and tilt move an accelerometer's level by less than this, in m/s^2.
_MOST_DRIFT = 3.0
#: What gravity reads under the wrong unit, in m/s^2: g taken for m/s^2, the reverse, ft/s^2, in/s^2 and gal.
_GRAVITY_MISREAD = (1.0, GRAVITY**2, GRAVITY / (12 * INCH), GRAVITY / INCH, 100 * GRAVITY)
#: Noise is measured on blocks of this length, and is known after so many of them.
BLOCK_S, _LEAST_BLOCKS, LEAST_BLOCK_SAMPLES = 5.0, 3, 32
#: A sensor is dead if only its last bit moves, and its noise is so many times under the least that it had.
_LAST_BIT_LEVELS, _QUIETER = 3, 4.0
#: Or if its noise falls so many times at once, to a level that no bridge in the open air reaches.
_FAR_QUIETER, _STILLNESS = 30.0, {"acceleration": 1e-4, "velocity": 1e-6, "strain": 1e-8}


@dataclass
class Past:
    """What a sensor has been like while it was sound."""

    #: Its keys in the bridge file. With other keys its readings mean something else, from `since_ns` on.
    settings: str
    since_ns: int = 0
    level: float | None = None
    #: The user has said that the sensor is sound as it is.
    is_vouched_for: bool = False
    rate_hz: float = 0.0
    #: The least rms step between readings in any block.
    noise: float | None = None
    blocks: int = 0
    #: How much time its last two deliveries covered.
    deliveries_s: list[float] = field(default_factory=list)


def _is_near(level: float, size: float, share: float) -> bool:
    return abs(abs(level) / size - 1) < share


class Health:
    """The sensors' pasts, which are kept in the store."""

    def __init__(self, bridge: Bridge, store: Store) -> None:
        self._bridge, self._store = bridge, store
        saved = store.database.get(_KEY) or {"pasts": {}, "groups": []}
        self._saved = saved
        self.pasts = {
            name: Past(**saved["pasts"].get(name, {"settings": self._settings(name)}))
            for name in bridge.sensors
        }
        #: The sensors that come together in one file or message.
        self.groups: list[list[str]] = [list(group) for group in saved["groups"]]
        self._expected: dict[tuple[str, ...], list[str]] = {}

    def _settings(self, name: str) -> str:
        return self._bridge.sensors[name].model_dump_json(include={"unit", "gain", "columns", "direction"})

    def edited(self) -> list[str]:
        return [name for name, past in self.pasts.items() if past.settings != self._settings(name)]

    def relearn(self, name: str, *, is_vouched_for: bool = False) -> None:
        """Forget a sensor's past, up to its newest sample."""
        newest = self._store.waveforms.sensors()[name].last_ns
        self.pasts[name] = Past(self._settings(name), (newest or 0) + 1, is_vouched_for=is_vouched_for)
        if newest:  # so that the step between the two is no motion in its window
            self._store.blindness.mark(BlindStretch(name, "edited", newest, newest))
        self.groups = [[other for other in group if other != name] for group in self.groups]
        self._expected.clear()

    @property
    def has_new_group(self) -> bool:
        return self.groups != self._saved["groups"]

    def save(self) -> None:
        state = {"pasts": {name: asdict(past) for name, past in self.pasts.items()}, "groups": self.groups}
        if state != self._saved:
            self._store.database.put(_KEY, state)
            self._saved = state | {"groups": [list(group) for group in self.groups]}

    def level_fault(self, name: str, level: float) -> str | None:
        """Of an accelerometer that rests at `level`."""
        past = self.pasts[name]
        usual = level if past.level is None else past.level
        # Gravity, or nothing at a sensor that never showed gravity, is how a repaired sensor rests.
        is_natural = _is_near(level, GRAVITY, 0.15) or (abs(level) < 0.5 and abs(usual) > 1.15 * GRAVITY)
        if abs(abs(level) - abs(usual)) > _MOST_DRIFT and not is_natural:
            return "offset"
        past.level = level
        is_vertical = self._bridge.sensors[name].direction == "vertical"
        if (
            is_vertical
            and not past.is_vouched_for
            and any(_is_near(level, g, 0.03) for g in _GRAVITY_MISREAD)
        ):
            return "unit"
        return None

    def is_dead(self, name: str, block: Floats) -> bool:
        """Of a block of readings without gaps. Nights grow quiet slowly, and a sensor dies at once."""
        past, steps = self.pasts[name], np.diff(block)
        noise = float(np.sqrt(steps @ steps / len(steps)))
        if past.noise and past.blocks >= _LEAST_BLOCKS and noise < past.noise / _QUIETER:
            stillness = _STILLNESS.get(self._bridge.sensors[name].quantity, 0.0)
            if noise < min(past.noise / _FAR_QUIETER, stillness) or len(np.unique(block)) <= _LAST_BIT_LEVELS:
                return True
        # A block in which a sensor dies is partly dead, and must not pass for its quietest.
        if noise and (past.noise is None or noise < past.noise):
            past.noise = noise if past.noise is None else max(noise, past.noise / 2)
        past.blocks = min(past.blocks + 1, _LEAST_BLOCKS)
        return False

    def longest_interval_ns(self, name: str, *, needs_motion: bool) -> float:
        """Samples that come further apart than this, one after another, come too slowly."""
        past = self.pasts[name]
        least_hz = min(_SLOWER * past.rate_hz, _AMPLE_HZ) if past.rate_hz >= DYNAMIC_HZ else 0.0
        least_hz = max(least_hz, DYNAMIC_HZ * (needs_motion and not past.is_vouched_for))
        return SECOND / least_hz if least_hz else np.inf

    def note_rate(self, name: str, rate_hz: float) -> None:
        self.pasts[name].rate_hz = max(self.pasts[name].rate_hz, rate_hz)

    def expected_with(self, names: tuple[str, ...]) -> list[str]:
        """The sensors that a record of these should hold, going by the records before it."""
        if names not in self._expected:
            if not any(set(names) <= set(group) for group in self.groups):
                self.groups = [group for group in self.groups if not set(group) <= set(names)] + [list(names)]
                self._expected.clear()
            together = {name for group in self.groups if set(group) & set(names) for name in group}
            self._expected[names] = [name for name in self.pasts if name in together]
        return self._expected[names]

    def note_delivery(self, records: Sequence[Record]) -> None:
        lengths: dict[str, float] = {}
        for record in records:
            duration_s = record.duration_s
            for channel in record.channels:
                lengths[channel.name] = lengths.get(channel.name, 0.0) + duration_s
        for name in lengths.keys() & self.pasts.keys():
            self.pasts[name].deliveries_s = [*self.pasts[name].deliveries_s[-1:], round(lengths[name])]


def usual_deliveries_ns(store: Store) -> Iterator[tuple[str, int]]:
    """How much time each sensor's logger sends at once. One long backlog does not count."""
    for name, past in (store.database.get(_KEY) or {"pasts": {}})["pasts"].items():
        yield name, round(min(past["deliveries_s"], default=0) * SECOND)
