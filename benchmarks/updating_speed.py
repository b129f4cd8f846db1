"""The processor time of two real updates, beside release b6b0d0e's on the same bridge files.

python -m benchmarks.updating_speed [waterloo] [ashland_grillage] [--today]

Each update has a process of its own, with one thread for linear algebra. The time is without the kernel's
first compilation, and without the report. --today leaves the release out.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.releases import CURRENT, RELEASE, current_code, released_code

ROOT = Path(__file__).parents[1]
DATA = {"waterloo": "load-tests/waterloo", "ashland_grillage": "field/ashland"}
#: The release cannot read the tables and the checks' keys that came after it. They do not enter an update.
LOAD = """
import resource, sys, time, tomllib
import shm
from shm.config import Bridge, parse
with open(sys.argv[1], "rb") as file:
    tables = {key: value for key, value in tomllib.load(file).items() if key in Bridge.model_fields}
tables.pop("assess", None)
bridge = parse(tables, data=sys.argv[2])
"""
COMPILE = """
from shm.bridges import build_model
from shm.traffic.interaction import cross
from shm.traffic.roads import prepare_roads
from shm.traffic.vehicles import vehicle_system
import numpy as np
model, truck = build_model(bridge).modal_model([0.0]), vehicle_system(bridge.vehicles["truck"])
for roads in None, prepare_roads(np.arange(50.0), np.zeros((50, 96))):
    cross(model, truck, speed=10.0, roads=roads, time_step=0.002, start_time=0.0, steps=10)
"""
UPDATE = """
shm.update(bridge)
print(time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def run(code, job, name):
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    files = ROOT / "models" / f"{name}.toml", ROOT.parent / "shared" / DATA[name]
    return subprocess.check_output(
        [sys.executable, "-c", LOAD + job, *files], cwd=code, env=os.environ | threads, text=True
    )


def main(words):
    with tempfile.TemporaryDirectory() as scratch:
        codes = {CURRENT: current_code(Path(scratch, "current"))}
        if "--today" not in words:
            codes[RELEASE] = released_code(Path(scratch, "released"))
        for code in codes.values():
            run(code, COMPILE, "waterloo")
        for name in [word for word in words if word in DATA] or DATA:
            times = {}
            for version, code in reversed(codes.items()):
                times[version], megabytes = map(float, run(code, UPDATE, name).split())
                print(f"{name}, {version}: {times[version]:.0f} CPU s, {megabytes:.0f} MB", flush=True)
            if RELEASE in times:
                print(f"{name}: {times[CURRENT] / times[RELEASE]:.2f} of the release's time", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
