"""Frames, imported models, and updates from tables of modes: `python -m benchmarks.validation_models`."""

import tempfile
from pathlib import Path

import numpy as np

import shm
from benchmarks import structure_forms, structure_imports, structure_updates
from benchmarks.validation_structures import _modes, _section
from shm.bridges import build_model
from shm.config import parse


def _imported(folder, name, tables, units="KN, m, C"):
    (file := folder / f"{name}.s2k").write_text(structure_imports.text_of(tables, units))
    return build_model(parse({"name": name, "structure": {"type": "imported", "file": str(file)}}))


def against_opensees(folder):
    frame = _imported(folder, "frame", structure_imports.bathe_wilson(), "Kip, ft, F")
    known = np.sqrt(structure_imports.BATHE_WILSON) / (2 * np.pi)
    rows = _modes("Bathe and Wilson's frame, against SAP2000", known, frame.frequencies_hz(mode_count=3))
    for name, known in structure_imports.OPENSEES_HZ.items():
        tables = structure_imports.FEATURES.get(name)
        model = (
            _imported(folder, name, tables)
            if tables
            else build_model(shm.load(structure_updates.MODELS / f"{name}.toml"))
        )
        found = model.frequencies_hz(mode_count=len(known))
        rows.append(
            max(
                _modes(name.replace("_", " ").capitalize(), known, found),
                key=lambda row: abs(row[2] / row[1] - 1),
            )
        )
    before = (
        "The truss and the arch in `models/`, and a small model in SAP2000 text for each feature, "
        "against OpenSeesPy 3.7.1 "
        "(`benchmarks/opensees_imports.py`). Each row is the worst of the lowest four or six modes."
    )
    after = "OpenSees checks the mechanics. It cannot check that a feature is read as SAP2000 means it."
    return _section("Frames and SAP2000 text", before, rows, after)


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
    rows = [
        (f"As {name}, {quantity}", known, value)
        for name, values in found.items()
        for quantity, known, value in zip(("mode 3, Hz", "peak deflection, mm"), beam, values, strict=True)
    ]
    return _section(
        "One span in four forms", "A 30 m span under a truck at 30 m/s, against the same as a beam.", rows
    )


def simulated_truss():
    truth = structure_updates.TRUSS_FACTORS
    result = shm.update(structure_updates.measured_truss(truth, seed=1), seed=1)
    estimates = {each.path.split(".")[2]: each.posterior for each in result.estimates}
    rows = [
        (f"{name}: {each.low:.3f} to {each.high:.3f}", truth[name], each.mean)
        for name, each in estimates.items()
    ]
    weakened = structure_updates.measured_truss(truth | {"top_chords": 0.8}, seed=2)
    part = shm.update(weakened, baseline=result, seed=1).damage.parts["member top_chords"]
    before = (
        "Stiffness factors with their 90 % intervals, from six simulated modes at 12 sensors. The "
        "modes come from elements "
        "a third as long, with errors of 0.2 % in frequency and 1 % in shape, and the second and third "
        "have swapped."
    )
    after = (
        "A later loss of 20 % in the top chords is found there with a probability of "
        f"{part.probability:.2f}, as {100 * part.loss.mean:.0f} %."
    )
    return _section("A simulated truss", before, rows, after)


def gong():
    rows = []
    readings = {
        "As the study says": None,
        "Both ends sliding": {0: 0},
        "Both ends pinned": {3: np.inf},
        "No links": {1: 0, 2: 0},
    }
    for name, longitudinal in readings.items():
        result, harp = structure_updates.gong_updated(longitudinal)
        name += "" if result.converged else " (not converged)"
        if longitudinal is None:
            fan = [each.posterior.mean for each in result.comparisons]
            rows += _modes(f"{name}: fan, fitted", (0.31, 0.42), fan)
            ends = np.quantile(harp, [0.05, 0.95], axis=0).T
            intervals = " and ".join(f"{low:.3f} to {high:.3f}" for low, high in ends)
            mass = result.estimates[-1].posterior.mean / 1000
        rows += _modes(f"{name}: harp", (0.29, 0.38), np.median(harp, axis=0))
    before = (
        "`models/gong_update.toml` is updated against the fan's two lowest vertical modes. The harp is then "
        "computed with no change but its stays. Gong's section 4.7.2 has the deck simply supported at its "
        "ends, and held at each pylon by two vertical and two horizontal steel links. Here one end is "
        "pinned, and the links are 3 m long and act along the deck; the study gives neither. Its chapter 7 "
        "calls both ends pinned, so other readings are shown too."
    )
    after = (
        f"The harp's 90 % intervals are {intervals} Hz. **This is not a blind prediction**: the links were "
        "added after a model without them had missed the harp's known frequencies. The data fix the deck's "
        f"mass, with {mass:.0f} t/m added, and not its plates."
    )
    return _section("Gong's bridges, updated", before, rows, after)


def confederation():
    result = shm.update(shm.load(structure_updates.MODELS / "confederation.toml"), seed=1)
    (frequency,) = result.comparisons
    rows = [
        ("First vertical mode, before, Hz", 0.5, frequency.prior.mean),
        ("First vertical mode, updated, Hz", 0.5, frequency.posterior.mean),
    ]
    top, bottom, web = (f"{1000 * each.posterior.mean:.0f}" for each in result.estimates[:3])
    after = (
        f"The top slab, bottom slab and webs are then {top}, {bottom} and {web} mm thick on average. One "
        "frequency cannot fix them: they stay near their priors, and the assumed piers take up most of the "
        f"difference, at {result.estimates[-1].posterior.mean:.1f} times their stiffness. The study shows "
        "the measured shape only in a figure, so the pairing with the lowest vertical mode is assumed."
    )
    before = (
        "`models/confederation.toml` is a box of shells on its two piers, with the drop-in spans' mass at "
        "its tips. The 0.5 Hz was measured, and is given to one figure."
    )
    return _section("The Confederation Bridge", before, rows, after)


def sections():
    with tempfile.TemporaryDirectory() as name:
        return [against_opensees(Path(name)), forms(Path(name)), simulated_truss(), gong(), confederation()]


if __name__ == "__main__":
    print("\n".join(sections()))
