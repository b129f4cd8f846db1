"""Three real load tests, each predicted by updates that never saw the runs.

python -m benchmarks.scoreboard [ashland] [lincoln] [waterloo] [--quick] [SETTING=FACTOR ...]

Each third of the repeats is left out in turn, and then each speed, and the whole update is made again.
--quick makes one update of each bridge, and prints the scores that it reports itself. SETTING=1.3 multiplies
a number of `shm.updating.settings`.
"""

import csv
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import shm
from benchmarks.updating_cases import MODELS
from shm.updating import settings

LOAD_TESTS = Path(__file__).parents[2] / "shared" / "load-tests"
NAMES = ("ashland", "lincoln", "waterloo")
ANOTHER_VEHICLE = "CONC_5MPH_03"
COLUMNS = (
    "Bridge",
    "Peak",
    "Left out",
    "Peaks",
    "Error",
    "Physics alone",
    "Lane mean",
    "Inside",
    "Width",
    "Explained",
    "By physics alone",
)


def load_test(name, folder=LOAD_TESTS):
    """The bridge file with all of the folder's runs. Ashland's own names only some."""
    bridge = shm.load(MODELS / f"{name}.toml", folder / name)
    if name != "ashland":
        return bridge
    with (folder / name / "runs.csv").open(encoding="utf-8") as log:
        rows = [row for row in csv.DictReader(log) if ANOTHER_VEHICLE not in row["File"]]
    runs = (
        {"file": row["File"], "lane": row["Lane"].lower(), "speed": 0.44704 * float(row["Speed (mph)"])}
        for row in rows
    )
    return bridge.model_copy(update={"runs": tuple(bridge.runs[0].model_copy(update=run) for run in runs)})


def folds(bridge):
    """The numbers of the runs that each update leaves out."""
    runs = {
        number: run
        for number, run in enumerate(shm.measure_impact(bridge).runs)
        if not (run.crawl or run.flagged)
    }
    cases = {number: (run.lane, run.logged_speed_m_s) for number, run in runs.items()}
    repeats = sorted((number for number in runs if Counter(cases.values())[cases[number]] > 1), key=cases.get)
    speeds = sorted({speed for _, speed in cases.values()})
    return {
        "repeats": [repeats[third::3] for third in range(3)],
        "speeds": [[number for number in runs if cases[number][1] == speed] for speed in speeds],
    }


def holding_out(bridge, left_out):
    runs = (
        run.model_copy(update={"role": "validation"}) if number in left_out else run
        for number, run in enumerate(bridge.runs)
    )
    return bridge.model_copy(update={"runs": tuple(runs)})


def validated(bridge, left_out):
    result = shm.update(holding_out(bridge, left_out), draws=50)
    tuned = [f"{hz:.2f} Hz" for _, hz in result.calibration.metadata.tuning]
    print(
        f"{bridge.name} without runs {left_out}: {tuned}, explains: {result.explains_data}", file=sys.stderr
    )
    return [score for score in result.skill if score.left_out == "validation"]


def print_row(name, left_out, scores):
    def pooled(field, power=1):
        values = [getattr(score, field) for score in scores]
        if None in values:
            return "-"
        mean = np.average(np.power(values, power), weights=[score.count for score in scores])
        return f"{mean ** (1 / power):.3f}"

    errors = (pooled(field, 2) for field in ("error", "physics_error", "naive_error"))
    shares = (pooled(field) for field in ("coverage", "width", "explained", "physics_explained"))
    cells = (name, scores[0].quantity, left_out, sum(score.count for score in scores), *errors, *shares)
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(words):
    for setting, factor in (word.split("=") for word in words if "=" in word):
        setattr(settings, setting, getattr(settings, setting) * float(factor))
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    for name in [word for word in words if word in NAMES] or NAMES:
        bridge = load_test(name)
        if "--quick" in words:
            start, result = time.process_time(), shm.update(bridge)
            for score in result.skill:
                print_row(name, score.left_out, [score])
            truck = {one.path: f"{one.posterior.mean:.3g}" for one in result.estimates if "truck" in one.path}
            print(f"{name}: {time.process_time() - start:.0f} CPU s, {truck}", file=sys.stderr)
            continue
        for left_out, groups in folds(bridge).items():
            scores = [score for group in groups for score in validated(bridge, group)]
            for quantity in dict.fromkeys(score.quantity for score in scores):
                print_row(name, left_out, [score for score in scores if score.quantity == quantity])


if __name__ == "__main__":
    main(sys.argv[1:])
