"""What an identification returns."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any

from shm.errors import listed
from shm.modal import settings
from shm.notebook import Result, Tables, by_name, counted, table_of
from shm.records import Floats


@dataclass(frozen=True)
class Mode:
    """A mode of vibration, with one standard deviation of each estimate.

    `shape` is real, in each channel's own SI unit, and scaled so that its largest component is +1.
    `shape_sd` leaves out the factor common to all channels, which no output-only method can know.
    `complexity` is 0 where all channels move in phase or in opposition, and 1 where no phase is preferred.
    A `local` mode lives on one channel: it belongs to a member or a sensor's mounting, and not to the deck.

    `frequency_hz` is the undamped natural frequency, and `damping_ratio` is a share of critical damping. A
    channel that was left out is absent from `shape`, and a velocity has the sign of a deflection. `method` is
    "ssi", "decay", "efdd" or "fdd".
    """

    frequency_hz: float
    frequency_sd_hz: float
    damping_ratio: float
    damping_sd: float
    shape: dict[str, float]
    shape_sd: dict[str, float] = field(default_factory=dict)
    complexity: float = 0.0
    method: str = "ssi"
    local: bool = False


@dataclass(frozen=True)
class Pole:
    """A pole of the model of one order. `reason` says why it is no mode, and is None if it is one."""

    frequency_hz: float
    damping_ratio: float
    order: int
    reason: str | None


@dataclass(frozen=True, eq=False)
class SingularSpectrum:
    """The largest singular values of the scaled channels' spectral density matrix, a column for each."""

    frequency_hz: Floats
    singular_values: Floats


@dataclass(frozen=True, eq=False)
class ModalResult(Result, figures="figures.modal.identified_plates"):
    """Modes by rising frequency, and the evidence for them.

    `channel_scales` holds a typical amplitude of each channel that was used. Shapes are divided by it before
    they are compared, so that strain counts beside acceleration.
    """

    modes: tuple[Mode, ...] = ()
    #: Tones of machinery, which are not modes. One that steps between speeds is listed at each.
    harmonics_hz: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    poles: tuple[Pole, ...] = field(default=(), repr=False)
    spectrum: SingularSpectrum | None = field(default=None, repr=False)
    channel_scales: dict[str, float] = field(default_factory=dict, repr=False)

    def reasons_near(self, frequency_hz: float, tolerance: float = 0.03) -> dict[str, int]:
        """Why poles within a relative `tolerance` of a frequency were rejected, the commonest first."""
        near = (pole for pole in self.poles if abs(pole.frequency_hz / frequency_hz - 1) <= tolerance)
        return dict(Counter(pole.reason for pole in near if pole.reason).most_common())

    @property
    def silent_channels(self) -> tuple[str, ...]:
        """The channels in which none of two or more modes rises above the noise."""

        def moves(mode: Mode, name: str) -> bool:
            return abs(mode.shape.get(name, 0.0)) > settings.MOVES_DEVIATIONS * mode.shape_sd.get(name, 0.0)

        names = self.channel_scales if len(self.modes) > 1 else ()
        return tuple(name for name in names if not any(moves(mode, name) for mode in self.modes))

    def to_dict(self) -> dict[str, Any]:
        """The modes, harmonics and warnings as plain values, ready for JSON."""
        return {
            "modes": [asdict(mode) for mode in self.modes],
            "harmonics_hz": list(self.harmonics_hz),
            "warnings": list(self.warnings),
        }

    def _headline(self) -> str:
        found = listed([f"{mode.frequency_hz:.4g}" for mode in self.modes], 8)
        return f"{counted(len(self.modes), 'mode')}, at {found} Hz" if self.modes else "no mode"

    def _tables(self) -> Tables:
        numbered = dict(enumerate(self.modes, 1))
        return {
            "modes": lambda: by_name(numbered, "mode", Mode, without=("shape", "shape_sd")),
            "shapes": lambda: by_name({number: mode.shape for number, mode in numbered.items()}, "mode"),
            "poles": lambda: table_of(self.poles, Pole),
        }
