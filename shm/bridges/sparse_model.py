"""What the models with sparse matrices share: finding their lowest modes once, and choosing how many."""

from abc import abstractmethod

import numpy as np
from scipy.sparse import csr_array

from shm.bridges.interface import DEFAULT_BAND_HZ, MOST_MODES, BridgeModel
from shm.config import Bridge
from shm.fe.solvers import Solve
from shm.records import Floats


class SparseModel(BridgeModel):
    #: In the free unknowns.
    stiffness: csr_array
    mass: csr_array
    solve: Solve

    def __init__(self, bridge: Bridge) -> None:
        super().__init__(bridge)
        self._notes: dict[str, None] = {}
        self._modes: tuple[Floats, Floats] = (np.empty(0), np.empty((0, 0)))
        self._asked = 0

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*super().warnings, *self._notes)

    @abstractmethod
    def sign_reference(self) -> Floats:
        """A load with no symmetry: a mode's sign is that which makes this do positive work."""

    @abstractmethod
    def sensor_rows(self, bridge: Bridge) -> Floats:
        """How the predicted sensors of a copy of the bridge read the free unknowns."""

    @abstractmethod
    def _lowest_modes(self, count: int) -> tuple[Floats, Floats]: ...

    def lowest(self, count: int) -> tuple[Floats, Floats]:
        """At least so many frequencies and modes, if the mesh has them."""
        if self._asked < count:
            frequencies, vectors = self._lowest_modes(count)
            self._modes = frequencies, vectors * np.where(self.sign_reference() @ vectors < 0, -1, 1)
            self._asked = count
        return self._modes

    @property
    def _most_default_modes(self) -> int:
        return 40

    def _default_modes(self) -> tuple[int, float]:
        spans = len(self.structure.spans)
        most = min(max(self._most_default_modes, 8 * spans), MOST_MODES)
        return min(max(self._count_below(DEFAULT_BAND_HZ, most), 3 * spans + 3), most), 0.0

    def _count_below(self, band_hz: float, most: int) -> int:
        """How many modes lie in a band, up to a limit; the user is warned of those that are left out."""
        for count in sorted({min(step, most) for step in (16, 80, most)}):
            frequencies = self.lowest(count)[0][:count]
            if frequencies[-1] > band_hz:
                return int(np.searchsorted(frequencies, band_hz))
        if any(
            each.quantity == "acceleration" and each.is_predicted for each in self.bridge.sensors.values()
        ):
            note = f"The model's modes reach {frequencies[-1]:.3g} Hz, so accelerations omit higher ones."
            self._notes[note] = None
        return len(frequencies)
