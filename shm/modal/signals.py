"""Screened samples, and the steps that every method takes with them."""

from dataclasses import dataclass, replace

import numpy as np

from shm.modal import settings
from shm.modal.results import Mode
from shm.modal.shapes import complexity, real_shape
from shm.records import Complexes, Flags, Floats


@dataclass(frozen=True, eq=False)
class Signals:
    """Finite samples, a column for each live channel. `usable` is False where a gap was bridged."""

    values: Floats
    usable: Flags
    rate_hz: float
    names: tuple[str, ...]
    quantities: tuple[str | None, ...]

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.rate_hz

    def cut(self, first: int, stop: int) -> "Signals":
        return replace(self, values=self.values[first:stop], usable=self.usable[first:stop])

    def on_channels(self, quantities: dict[str, str | None]) -> "Signals":
        """The same samples on the given channels, in their order, with zeros for one that is absent."""
        if tuple(quantities) == self.names:
            return self
        columns = dict(zip(self.names, self.values.T, strict=True))
        values = np.column_stack([columns.get(name, np.zeros(len(self.values))) for name in quantities])
        return Signals(values, self.usable, self.rate_hz, tuple(quantities), tuple(quantities.values()))

    def mode(
        self,
        estimates: tuple[float, float, float, float],
        shape: Complexes,
        shape_sd: Floats,
        scales: Floats,
        method: str,
    ) -> Mode:
        """A mode of these channels, from a complex shape of the channels divided by `scales`."""
        shape = self.in_phase(shape)
        real = real_shape(shape, shape_sd) * scales
        largest = real[np.argmax(abs(real))]
        frequency, frequency_sd, damping, damping_sd = map(float, estimates)
        return Mode(
            frequency,
            frequency_sd,
            damping,
            damping_sd,
            shape=dict(zip(self.names, (real / largest).tolist(), strict=True)),
            shape_sd=dict(zip(self.names, (shape_sd * scales / abs(largest)).tolist(), strict=True)),
            complexity=complexity(shape),
            method=method,
        )

    def in_phase(self, shapes: Complexes) -> Complexes:
        """Shapes with the quarter cycle by which a velocity leads a deflection taken out."""
        return shapes * np.array([-1j if quantity == "velocity" else 1 for quantity in self.quantities])


def storage_type(samples: int) -> type:
    """A long record is kept in single precision, whose error lies far below any sensor's noise."""
    return np.float32 if samples > settings.LONG_SAMPLES else np.float64


def moving_mean(values: Floats, width: int) -> Floats:
    """The centred mean of `width` rows, or of as many as there are near the ends."""
    totals = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
    first = np.arange(len(values)) - width // 2
    first, stop = np.maximum(first, 0), np.minimum(first + max(width, 1), len(values))
    return ((totals[stop] - totals[first]).T / (stop - first)).T


def without_trend(values: Floats) -> Floats:
    """The columns less their straight lines."""
    ramp = np.linspace(-1, 1, len(values))
    level = values - values.mean(axis=0, dtype=float)
    slopes = ramp @ level / (ramp @ ramp)
    for first in range(0, len(level), settings.PIECE_SAMPLES):
        rows = slice(first, first + settings.PIECE_SAMPLES)
        # Laid out as the values are: across the grain, the subtraction takes several times as long.
        level[rows] -= np.multiply.outer(ramp[rows], slopes, out=np.empty_like(level[rows], slopes.dtype))
    return level


def principal_axes(covariance: Floats, most: int) -> Floats:
    """A projection onto at most `most` mixtures of channels, which hides no strong component.

    Modes of a well-instrumented deck are near orthogonal, so plain truncation would lose whole modes. Strong
    components beyond the last one kept are therefore added to those before it.
    """
    if len(covariance) <= most:
        return np.eye(len(covariance))
    powers, axes = np.linalg.eigh(covariance)
    powers, axes = powers[::-1], axes[:, ::-1]
    kept = axes[:, :most].copy()
    for index in range(
        most,
        min(
            settings.MOST_FOLDED * most,
            int(np.sum(powers > settings.STRONG_COMPONENT * np.quantile(powers, settings.NOISE_COMPONENTS))),
        ),
    ):
        kept[:, -1 - index % most] += axes[:, index]
    return kept
