"""What traffic and updating know of a bridge, whatever its type.

Deflection and load are positive down, moment sagging, strain in tension.
"""

from dataclasses import dataclass

from shm.records import Floats

#: The arrays of a `ModalModel` whose last axis runs over the modes, and which scale as a mode's shape does.
PER_MODE = (
    "shapes",
    "slopes",
    "sensor_modes",
    "lateral_shapes",
    "fingerprints",
    "amplitudes",
    "damper_modes",
)


@dataclass(frozen=True)
class TunedMass:
    """A tuned mass damper: a mass on a spring and a dashpot, in kg, N/m and N s/m."""

    name: str
    mass: float
    stiffness: float
    dashpot: float


@dataclass(frozen=True, eq=False)
class ModalModel:
    """Modes along each wheel track, and each sensor's modal coefficients and exact static influence line.

    With wheel forces `F` and modal displacements `q`, a sensor reads
    `influence . F + sensor_modes . (q - shapes . F / omega^2)`: the static part comes from the full model
    and only the dynamic remainder from the modes. An accelerometer reads `sensor_modes . q''`.

    The modes are those of the structure without its tuned mass dampers. `bridges.dampers` couples the two.
    """

    frequencies_hz: Floats  # (modes,), rising
    damping_ratios: Floats  # (modes,)
    #: x of the points below, rising from 0 to the deck's length. They include every support and sensor,
    #: and lie close enough for linear interpolation. Not evenly spaced.
    stations: Floats  # (stations,)
    tracks: Floats  # (tracks,): y of each wheel track
    shapes: Floats  # (tracks, stations, modes): deflection, for unit modal mass
    slopes: Floats  # (tracks, stations, modes): d(shapes)/dx
    sensors: tuple[str, ...]
    quantities: tuple[str, ...]
    sensor_modes: Floats  # (sensors, modes): an accelerometer's is the deflection at its place
    #: Reading under 1 N at each station, without the lane's distribution factor. Zero for an accelerometer.
    influence: Floats  # (sensors, tracks, stations)
    #: On a skew deck, the x at which each track meets the first support: its stations count from there.
    track_starts: Floats | None = None
    #: On a curve, or with a lateral accelerometer: `shapes` and `influence` for a force towards +y.
    lateral_shapes: Floats | None = None
    lateral_influence: Floats | None = None
    #: Where the wheel tracks show too little of the modes: a sketch of each whole shape, (values, modes),
    #: by which it is known again; and how far each moves the deck in any direction, (modes,).
    fingerprints: Floats | None = None
    amplitudes: Floats | None = None
    dampers: tuple[TunedMass, ...] = ()
    #: (dampers, modes): the motion of each damper's place, in the direction in which it acts.
    damper_modes: Floats | None = None

    @property
    def length(self) -> float:
        return float(self.stations[-1])
