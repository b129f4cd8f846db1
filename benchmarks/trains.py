"""`shm trains` on one thread: its time, its error against CALDINTAV, and what it finds on an updated model.

With `--types` it runs on bridges of other types, and with `--update` on a simulated test by five trains.
"""

import argparse
import tempfile
import time

import numpy as np
from threadpoolctl import threadpool_limits

import shm
from benchmarks import railway_cases as cases
from benchmarks.updating_cases import MODELS, measured
from shm.assess.railway.envelope import assess_railway
from shm.config import parse
from shm.demo.load_test import hidden_truth


def timed(work):
    """The result, and the processor's time on all threads."""
    start = time.process_time()
    return work(), time.process_time() - start


def reference_cases():
    errors = []
    for span, train, km_h, modes, sleepers, mm, peak in cases.CROSSINGS:
        bridge, speed = cases.simple_span(*span, railway={"sleeper_spacing": sleepers}), km_h / 3.6
        swept = assess_railway(bridge, trains=train, speed=speed, modes=modes).trains[train].sensors["middle"]
        crossed = shm.simulate(bridge, train, speed=speed, modes=modes).sensors
        found = swept.peak, crossed["middle"].peaks.item(), 1e3 * crossed["sag"].peaks.item()
        errors.append(np.abs(np.divide(found, (peak, peak, mm)) - 1))
    worst = 100 * np.max(errors, axis=0)
    print(
        "Eight crossings, worst error: trains {:.2f} %; simulate {:.2f} %, and {:.2f} % in deflection".format(
            *worst
        )
    )


def ten_trains():
    bridge = cases.simple_span(*cases.SPAN_30)
    result, seconds = timed(lambda: assess_railway(bridge, speed="144:362:2 km/h"))
    count = sum(len(train.speeds_m_s) for train in result.trains.values())
    print(
        f"Ten trains at 110 speeds, and the search between and beyond them: {count} crossings, "
        f"{seconds:.2f} s"
    )
    misses = [
        3.6 * result.trains[name].sensors["middle"].worst_speed_m_s - worst
        for name, (worst, _, _) in cases.SWEEP.items()
    ]
    print(f"Worst speeds: within {np.abs(misses).max():.1f} km/h")


def each_type():
    for name in ("truss", "tied_arch", "ashland_grillage", "zhang"):
        bridge = shm.load(MODELS / f"{name}.toml").model_copy(update={"priors": {}})
        result, seconds = timed(lambda bridge=bridge: assess_railway(bridge, trains="HSLM-A10"))
        print(
            f"{name}, one train: {len(result.modes)} modes, {seconds:.1f} s. {result.withheld or ''}",
            flush=True,
        )


def on_a_posterior():
    tables, truth = cases.tested_span()
    real = hidden_truth(parse(tables | {"priors": {}}), truth, np.random.default_rng(0))
    true = assess_railway(
        real.model_copy(update={"railway": real.railway.model_copy(update={"damping": "structure"})})
    )
    with tempfile.TemporaryDirectory() as folder:
        bridge = measured(tables, truth, folder)
        update, updating = timed(lambda: shm.update(bridge))
    result, seconds = timed(lambda: assess_railway(bridge, update))
    low, high = 3.6 * result.speed_interval.low, 3.6 * result.speed_interval.high
    print(
        f"Simulated test: updated in {updating:.0f} s and checked in {seconds:.0f} s. The limit "
        "is kept up to "
        f"{low:.0f} to {high:.0f} km/h, and in truth {3.6 * true.highest_speed_m_s:.0f}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--types", action="store_true")
    parser.add_argument("--update", action="store_true")
    options = parser.parse_args()
    with threadpool_limits(1):
        reference_cases()  # this also compiles
        ten_trains()
        if options.types:
            each_type()
        if options.update:
            on_a_posterior()


if __name__ == "__main__":
    main()
