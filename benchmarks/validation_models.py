"""Frames, imported models, and updates from tables of modes: `python -m benchmarks.validation_models`."""

import tempfile
from pathlib import Path

import numpy as np

import shm
from benchmarks import structure_forms, structure_imports, structure_updates
from benchmarks.validation_page import against, section, table, worst
from shm.bridges import build_model
from shm.config import parse


def _imported(folder, name, tables, units="KN, m, C"):
    (file := folder / f"{name}.s2k").write_text(structure_imports.text_of(tables, units))
    return build_model(parse({"name": name, "structure": {"type": "imported", "file": str(file)}}))


def against_programs(folder):
    frame = _imported(folder, "frame", structure_imports.bathe_wilson(), "Kip, ft, F")
    published = np.sqrt(structure_imports.BATHE_WILSON) / (2 * np.pi)
    rows = [["Bathe and Wilson's frame", "SAP2000", worst(frame.frequencies_hz(mode_count=3), published)]]
    groups = {}
    for name, known in structure_imports.OPENSEES_HZ.items():
        if tables := structure_imports.FEATURES.get(name):
            model = _imported(folder, name, tables)
            group = "SAP2000 text, shells" if "shell" in name else "SAP2000 text, frames and links"
        else:
            model = build_model(shm.load(structure_updates.MODELS / f"{name}.toml"))
            group = "The truss and the tied arch"
        groups.setdefault(group, []).extend(
            zip(model.frequencies_hz(mode_count=len(known)), known, strict=True)
        )
    rows += [[name, "OpenSees", worst(*zip(*pairs, strict=True))] for name, pairs in groups.items()]
    return section(
        "Frames and imported models",
        table(["Model", "Reference", "Largest difference in frequency"], rows),
        "Each feature of SAP2000 text has its own small model (`benchmarks/opensees_imports.py`, OpenSeesPy "
        "3.7.1). OpenSees checks the mechanics, but not that a feature is read as SAP2000 means it.",
        forms(folder),
    )


def forms(folder):
    tables = {
        "name": "Span",
        "vehicles": {"truck": {"model": "rigid", "axle_loads": [6e4, 1.2e5], "axle_spacings": [4.5]}},
        "sensors": {"middle": {"quantity": "deflection", "x": structure_forms.SPAN / 2}},
    }
    found = {}
    for name, form in structure_forms.FORMS.items():
        bridge = parse(tables | {"structure": form(folder)})
        peak = shm.simulate(bridge, speed=30).sensors["middle"].peaks.item()
        found[name] = (build_model(bridge).frequencies_hz(mode_count=3)[2], 1000 * peak)
    beam = found.pop("beam")
    difference = worst(np.ravel(list(found.values())), np.tile(beam, len(found)))
    return (
        "A 30 m span was also given as a frame, as modes and as matrices. Its third frequency and its peak "
        f"deflection under a truck differ from the beam model's by at most {difference.lstrip('+-')}."
    )


def simulated_truss():
    truth = structure_updates.TRUSS_FACTORS
    result = shm.update(structure_updates.measured_truss(truth, seed=1), seed=1)
    estimates = {each.path.split(".")[2]: each.posterior for each in result.estimates}
    rows = [
        [name.replace("_", " ").capitalize(), f"{truth[name]:g}", f"{each.low:.3f} to {each.high:.3f}"]
        for name, each in estimates.items()
    ]
    weakened = structure_updates.measured_truss(truth | {"top_chords": 0.8}, seed=2)
    part = shm.update(weakened, baseline=result, seed=1).damage.parts["member top_chords"]
    return section(
        "Updating a simulated truss",
        "Six modes at 12 sensors were simulated on a finer mesh, with errors of 0.2 % in frequency and 1 % "
        "in shape. The second and third modes have swapped order.",
        table(["Member", "True stiffness factor", "90 % interval"], rows),
        "A later loss of 20 % in the top chords is located with a probability of "
        f"{part.probability:.2f}, and estimated as {100 * part.loss.mean:.0f} %.",
    )


def gong():
    rows = []
    supports = {
        "One end pinned": None,
        "Both ends sliding": {0: 0},
        "Both ends pinned": {3: np.inf},
        "No links": {1: 0, 2: 0},
    }
    for name, longitudinal in supports.items():
        result, harp = structure_updates.gong_updated(longitudinal)
        name += "" if result.converged else " (not converged)"
        if longitudinal is None:
            pairs = zip(result.comparisons, (0.31, 0.42), strict=True)
            fan = " and ".join(against(each.posterior.mean, known) for each, known in pairs)
            ends = np.quantile(harp, [0.05, 0.95], axis=0).T
            intervals = " and ".join(f"{low:.3f} to {high:.3f}" for low, high in ends)
            mass = result.estimates[-1].posterior.mean / 1000
        pairs = zip(np.median(harp, axis=0), (0.29, 0.38), strict=True)
        rows.append([name, *(against(found, known) for found, known in pairs)])
    return section(
        "Updating Gong's bridges",
        "`models/gong_update.toml` is fitted to the fan bridge's 0.31 and 0.42 Hz, and reaches "
        f"{fan} Hz. The data determine the deck's mass, with {mass:.0f} t/m added, but not its plates. "
        "The harp bridge is then computed by changing only the stays.",
        "The study's section 4.7.2 has simply supported ends, and links at the pylons. The first row follows "
        "it, with an assumed link length and direction. Its chapter 7 calls both ends pinned.",
        table(["Supports", "Harp, against 0.29 Hz", "Harp, against 0.38 Hz"], rows),
        f"The first row's 90 % intervals are {intervals} Hz. **This is not a blind prediction**: the links "
        "were added after a model without them had missed the harp's known frequencies.",
    )


def confederation():
    result = shm.update(shm.load(structure_updates.MODELS / "confederation.toml"), seed=1)
    (frequency,) = result.comparisons
    return section(
        "Updating the Confederation Bridge",
        "Gong reports a measured 0.5 Hz, to one figure. The shell model `models/confederation.toml` gives "
        f"{frequency.prior.mean:.3f} Hz before updating and {frequency.posterior.mean:.3f} Hz after. One "
        "frequency cannot determine the wall thicknesses, which stay near their priors. The assumed piers "
        f"take up most of the difference, at {result.estimates[-1].posterior.mean:.1f} times their "
        "stiffness. The pairing with the lowest vertical mode is assumed.",
    )


def sections():
    with tempfile.TemporaryDirectory() as name:
        return [against_programs(Path(name)), simulated_truss(), gong(), confederation()]


if __name__ == "__main__":
    print("\n\n".join(sections()))
