"""The system of a model that is given as its modes. Its unknowns are their amplitudes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array

from shm.bridges.nodal.system import MatrixSum, Part, System, z_up
from shm.config.structure.imported import ExportedMode, Imported
from shm.errors import InputError, suggest
from shm.fe.constraints import both_triples
from shm.readers.models.exported_modes import ExportedModes, read_exported_modes
from shm.readers.models.geometry import read_nodes
from shm.readers.models.universal import read_universal
from shm.records import Floats

#: A mode's mass where it moves most, in kg: from a stay or a plank to the longest span.
_PLAUSIBLE_MASS = (100.0, 2e8)
_AT_REST = 1e-6  # of a mode's largest motion


def _read(model: Imported) -> ExportedModes:
    nodes = None if model.nodes is None else read_nodes(model.path_of(model.nodes))
    if model.file or nodes is None or model.frequencies is None:
        return read_universal(model.path_of(str(model.file or model.shapes)), nodes)
    return read_exported_modes(nodes, model.path_of(model.frequencies), model.path_of(str(model.shapes)))


def modal_system(model: Imported) -> System:
    modes, axes = _read(model), z_up(model.up)
    count, masses = len(modes.names), np.nan_to_num(modes.modal_masses, nan=1.0)
    shapes = np.nan_to_num(modes.shapes) @ both_triples(axes).T
    is_unstated = np.isnan(modes.shapes).any(axis=0) @ np.abs(both_triples(axes)).T > 0
    sizes = np.abs(shapes[..., :3]).max(axis=(1, 2))
    if not sizes.any():
        raise InputError("every shape is zero", "Export the modes' displacements.", place="structure.shapes")

    def own(index: int, key: str, exported: Floats, keys: Imported) -> float:
        given = getattr(keys.modes.get(modes.names[index]), key, None)
        return float(exported[index] if given is None else given)

    def stiffness(index: int, keys: Imported) -> float:
        omega = 2 * np.pi * own(index, "frequency", modes.frequencies_hz, keys)
        return own(index, "modal_mass", masses, keys) * omega**2

    def damping(keys: Imported) -> Floats:
        exported = np.full(count, np.nan) if "damping" in keys.model_fields_set else modes.damping_ratios
        return np.array([own(index, "damping", exported, keys) for index in range(count)])

    def implied_keys(keys: Imported) -> dict[str, Any]:
        for name in keys.modes.keys() - set(modes.names):
            raise InputError(
                f"mode {name} was not exported", suggest(name, modes.names), place=f"structure.modes.{name}"
            )
        explicit = {
            name: ExportedMode(
                frequency=own(index, "frequency", modes.frequencies_hz, keys),
                modal_mass=own(index, "modal_mass", masses, keys),
                damping=getattr(keys.modes.get(name), "damping", None),
            )
            for index, name in enumerate(modes.names)
        }
        return {"modes": explicit}

    alone = [coo_array(([1.0], ([index], [index])), shape=(count, count)) for index in range(count)]
    is_still = (np.abs(shapes[..., 2]) <= _AT_REST * sizes[:, None]).all(axis=0) & ~is_unstated[:, 2]
    return System(
        modes.nodes.names,
        modes.nodes.points @ axes.T,
        MatrixSum(
            [Part(matrix, partial(stiffness, index)) for index, matrix in enumerate(alone)],
            count,
            "stiffness_factor",
        ),
        MatrixSum(
            [Part(matrix, partial(own, index, "modal_mass", masses)) for index, matrix in enumerate(alone)],
            count,
            "mass_factor",
        ),
        csr_array(eye_array(count)),
        csr_array(shapes.reshape(count, -1).T),
        implied_keys,
        lines=np.array(modes.lines, dtype=np.intp).reshape(-1, 2),
        supports=np.flatnonzero(is_still),
        unstated=frozenset(np.flatnonzero(is_unstated).tolist()),
        modal_damping=damping,
        warnings=(*modes.warnings, *_cautions(modes, masses, sizes)),
    )


def _cautions(modes: ExportedModes, masses: Floats, sizes: Floats) -> Iterator[str]:
    yield (
        f"The model is {len(modes.names)} exported modes, up to {modes.frequencies_hz.max():.3g} Hz. It "
        "cannot predict strains, forces or reactions, or locate damage, and its deflections lack what "
        "higher modes would add."
    )
    lowest = int(np.argmin(np.where(sizes > 0, modes.frequencies_hz, np.inf)))
    moving = masses[lowest] / sizes[lowest] ** 2
    if not _PLAUSIBLE_MASS[0] < moving < _PLAUSIBLE_MASS[1]:
        yield (
            f"Mode {modes.names[lowest]} has a mass of {moving:.3g} kg where it moves most, which is "
            "implausible for a bridge, so every predicted motion is likely wrong. Give the modal masses "
            "that belong to the shapes' scale."
        )
    elif np.isnan(modes.modal_masses).any():
        yield (
            f"No modal mass is given, so it is taken as 1 kg. Mode {modes.names[lowest]} then has "
            f"{moving / 1000:.3g} t "
            "where it moves most: check that this is about half the mass of the spans that move."
        )
