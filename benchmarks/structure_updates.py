"""Updates from tables of modes, and the time that large imported models take.

`python -m benchmarks.structure_updates` prints the times, as CPU seconds.
"""

import resource
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

import shm
from benchmarks import structure_forms, structure_imports
from shm.bridges import build_model
from shm.config import parse

MODELS = Path(__file__).parents[1] / "models"
#: The truss as it is built. It is stiffer vertically and softer sideways, so modes 2 and 3 swap.
TRUSS_FACTORS = {"bottom_chords": 1.25, "diagonals": 1.3, "end_posts": 0.7, "bracing": 0.7}
TRUSS_SENSORS = {
    f"{direction[0].upper()}{node}": {"quantity": "acceleration", "node": node, "direction": direction}
    for direction, nodes in (("vertical", (3, 5, 7, 23, 25, 27)), ("lateral", (3, 5, 7, 13, 15, 17)))
    for node in nodes
}


def simulated_modes(bridge, count, seed, refinement=1):
    """`[[modes]]` tables, with errors of 0.2 % in frequency and 1 % of the largest value in shape."""
    rng = np.random.default_rng(seed)
    model = build_model(bridge, refinement=refinement).modal_model([0.0], mode_count=count)
    return [
        {
            "frequency": frequency * (1 + 0.002 * rng.standard_normal()),
            "frequency_sd": 0.002 * frequency,
            "shape": dict(
                zip(
                    model.sensors,
                    shape / np.abs(shape).max() + 0.01 * rng.standard_normal(len(shape)),
                    strict=True,
                )
            ),
            "shape_sd": 0.01,
        }
        for frequency, shape in zip(model.frequencies_hz, model.sensor_modes.T, strict=True)
    ]


def truss(factors=None, **tables):
    stated = tomllib.loads((MODELS / "truss.toml").read_text(encoding="utf-8"))
    for name, factor in (factors or {}).items():
        stated["structure"]["members"][name]["stiffness_factor"] = factor
    return parse(stated | {"sensors": TRUSS_SENSORS} | tables, MODELS)


def measured_truss(factors, seed):
    """The stated truss, with modes simulated from one that has these factors and elements a third as long."""
    return truss(modes=simulated_modes(truss(factors), 6, seed, refinement=3))


def gong_updated(longitudinal=None, seed=0):
    """The update of `models/gong_update.toml`, and the harp's two lowest vertical modes at posterior draws.

    `longitudinal` replaces the stiffnesses along the deck at some supports, which count from 0.
    """
    fan, harp = (tomllib.loads((MODELS / "gong_update.toml").read_text(encoding="utf-8")) for _ in range(2))
    harp["structure"]["stays"]["layout"] = "harp"
    for tables in (fan, harp):
        for support, stiffness in (longitudinal or {}).items():
            tables["structure"]["supports"]["longitudinal_stiffness"][support] = stiffness
    for mode, number in zip(fan["modes"], vertical_modes(parse(fan))[0], strict=True):
        mode["mode"] = number + 1
    result = shm.update(parse(fan), seed=seed)
    draws = result.calibration.bridges(parse(harp))
    return result, np.array([vertical_modes(draw)[1] for draw in draws[::4]])


def vertical_modes(bridge):
    modes = build_model(bridge).mode_shapes(8)
    numbers = [number for number, kind in enumerate(modes.kinds) if kind == "vertical"][:2]
    return numbers, modes.frequencies_hz[numbers]


def many_unknowns(folder, parts=17):
    """A span of 1,000 unknowns in stretches, with eight simulated modes at 19 sensors."""
    structure = structure_forms.as_matrices(folder, 500, parts)
    sensors = {f"A{node}": {"quantity": "acceleration", "node": node} for node in range(26, 501, 25)}
    truth = dict(
        zip(structure["members"], np.exp(np.random.default_rng(1).normal(0, 0.15, parts)), strict=True)
    )
    members = {
        name: member | {"stiffness_factor": truth[name]} for name, member in structure["members"].items()
    }
    tables = {"name": "Matrices", "sensors": sensors}
    modes = simulated_modes(parse(tables | {"structure": structure | {"members": members}}), 8, 1)
    paths = {f"structure.members.{name}.stiffness_factor": factor for name, factor in truth.items()}
    return parse(
        tables | {"structure": structure, "modes": modes, "priors": {path: {"cov": 0.15} for path in paths}}
    ), paths


def main():
    with tempfile.TemporaryDirectory() as name:
        (file := Path(name, "viaduct.s2k")).write_text(structure_imports.text_of(structure_imports.viaduct()))
        start = time.process_time()
        shm.summarise_model(
            parse({"name": "Viaduct", "structure": {"type": "imported", "file": str(file)}}), modes=12
        )
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
        print(f"4,000 joints, 3,735 shells, 996 frames: {time.process_time() - start:.1f} s, {memory:.0f} MB")
        bridge, truth = many_unknowns(Path(name))
        start = time.process_time()
        result = shm.update(bridge, seed=1)
        inside = sum(each.posterior.low < truth[each.path] < each.posterior.high for each in result.estimates)
        print(
            f"17 stiffnesses of 1,000 unknowns: {time.process_time() - start:.1f} s, converged: "
            f"{result.converged}, "
            f"{inside} inside their 90 % intervals"
        )


if __name__ == "__main__":
    main()
