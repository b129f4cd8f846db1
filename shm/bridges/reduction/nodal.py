"""Quick reanalysis of a system in a reduced basis. Its matrices are sums already, so they project exactly."""

from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from shm.bridges.full_model import modes_for_damping
from shm.bridges.modal_model import ModalModel
from shm.bridges.nodal.model import NodalModel, nodal_damping
from shm.bridges.nodal.probing import Prober
from shm.bridges.nodal.source import Nodal
from shm.bridges.reduction.basis import BasisBuilder
from shm.bridges.reduction.matrices import Proportions, in_shapes
from shm.config import Bridge
from shm.errors import InputError
from shm.fe.solvers import dense_modes
from shm.records import Floats

#: Up to this many unknowns a basis would be no smaller than the model.
_SMALL = 100


class ReducedSystem:
    """The modal models of changed copies of a bridge."""

    def __init__(
        self, model: NodalModel, variations: Sequence[Bridge], tracks: Floats, mode_count: int
    ) -> None:
        system, self._fixed_keys = model.system, model.keys.fixed_keys
        self._system, self._sums = system, (system.stiffness, system.mass)
        self._solved_count = len(
            model.frequencies_hz(mode_count=max(mode_count, modes_for_damping(model.keys.damping)))
        )
        self._mode_count = mode_count
        alike = [each for each in variations if cast(Nodal, each.structure).fixed_keys == self._fixed_keys]
        size = model.stiffness.shape[0]
        basis = np.eye(size) if size <= _SMALL or system.is_modal else self._basis(model, alike)
        self._terms, self._matrices, shapes = [], [], system.expansion @ basis
        for parts in self._sums:
            terms = Proportions(np.array([parts.factors(each.structure) for each in (model.bridge, *alike)]))
            alone = [parts.at(terms.scales * (terms.labels == label)) for label in range(len(terms))]
            self._terms.append(terms)
            self._matrices.append(np.array([in_shapes(matrix, shapes) for matrix in alone]))
        self._sign_reference = model.sign_reference() @ basis
        self._prober = Prober(model.source, tracks, model.masses, basis)

    def _basis(self, model: NodalModel, variations: Sequence[Bridge]) -> Floats:
        builder = BasisBuilder(model, self._solved_count)
        for changed in variations:
            # An extreme variation may be an impossible bridge, which the basis need not span.
            with suppress(InputError):
                if changed.structure != model.structure:
                    builder.add_model(NodalModel(changed, model.source))
                elif changed.sensors != model.bridge.sensors:
                    builder.add_sensors(changed, model)
        return builder.basis()

    def modal_model(self, changed: Bridge) -> ModalModel | None:
        """None if the reduced model does not cover this bridge."""
        keys = cast(Nodal, changed.structure)
        if keys.fixed_keys != self._fixed_keys:
            return None
        factors = [
            terms.factors_of(parts.factors(keys))
            for terms, parts in zip(self._terms, self._sums, strict=True)
        ]
        if factors[0] is None or factors[1] is None:
            return None
        stiffness, mass = (
            np.tensordot(factors[0], self._matrices[0], 1),
            np.tensordot(factors[1], self._matrices[1], 1),
        )
        try:
            frequencies, vectors = dense_modes(stiffness, mass, self._solved_count)
        except LinAlgError:
            return None
        vectors *= np.where(self._sign_reference @ vectors < 0, -1, 1)
        ratios, count = nodal_damping(self._system, keys, frequencies, vectors), self._mode_count

        def solve(loads: Floats) -> Floats:
            return (
                cho_solve(cho_factor(stiffness, check_finite=False), loads, check_finite=False)
                if loads.any()
                else loads
            )

        return self._prober.probes(changed, keys).reduce(
            frequencies[:count], ratios[:count], vectors[:, :count], solve
        )
