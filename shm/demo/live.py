"""A simulated bridge that streams into the monitor, with the dashboard on top.

It starts with 28 days of history from `live_history`, in which an overloaded truck crosses and the middle
span's centre then loses 15 % of its stiffness. The monitor makes model versions in the background, within
some minutes, and the second should find that loss. The demo writes some tens of megabytes an hour.
"""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.resources import files
from itertools import chain
from pathlib import Path

from shm.config import Bridge, load
from shm.demo.live_history import DAYS, write_history
from shm.files import write_text
from shm.monitor import run_monitor
from shm.playback.replay import replay
from shm.playback.simulated import simulated_traffic
from shm.records import Record
from shm.stopping import stop_on_signals
from shm.store import Store, own_store
from shm.times import SECOND
from shm.web import create_app
from shm.web.server import listen, serving

BRIDGE_FILE = "simulated-live.toml"
#: So many whole windows before now are simulated in full, and analysed by the monitor's own code.
_FULL_WINDOWS = 3
_LONGEST_S = 365 * 86400.0


def run_live(folder: Path, *, port: int, seed: int) -> None:
    """Run until Ctrl-C or SIGTERM. A second run in the same folder goes on from the first."""
    with listen("127.0.0.1", port) as listener:
        file = folder / BRIDGE_FILE
        if not file.exists():
            write_text(file, files("shm.demo").joinpath("live.toml").read_text(encoding="utf-8"))
        bridge = load(file)
        (folder / "simulated-live.incoming").mkdir(exist_ok=True)
        print(f"This bridge and all its data are simulated. Preparing {DAYS} days of history.", flush=True)
        try:
            with stop_on_signals(interrupt=True) as stop, own_store(bridge) as store:
                stream = _prepare(bridge, store, seed)
                app = create_app([bridge])
        except KeyboardInterrupt:
            return
        if stop.is_set():  # a library swallowed the interruption
            return
        with stop_on_signals() as stop, serving(app, listener, stop) as url, ThreadPoolExecutor() as pool:
            tasks = partial(run_monitor, bridge, stop=stop), partial(replay, bridge, stream, stop=stop)
            running = [pool.submit(_then_stop, task, stop) for task in tasks]
            print(
                f"Dashboard: {url}{next(iter(app.state.sites.values())).url}  (Ctrl-C stops it)", flush=True
            )
            while not stop.wait(0.5):
                pass
        for task in running:
            task.result()


def _then_stop(task: Callable[[], object], stop: threading.Event) -> None:
    try:
        task()
    finally:
        stop.set()


def _prepare(bridge: Bridge, store: Store, seed: int) -> Iterator[Record]:
    """Fill the store up to now, and return the stream from there on."""
    now, length = time.time_ns(), store.windows.length_ns
    start = (now // length - _FULL_WINDOWS) * length
    stored = max(sensor.last_ns or 0 for sensor in store.waveforms.sensors().values())
    start = max(start, (stored // SECOND + 2) * SECOND)
    stream = simulated_traffic(bridge, start, duration_s=_LONGEST_S, seed=seed)
    with store.database.writing():  # an interruption leaves no half of a history
        stream = _catch_up(store, stream)
        if not stored:
            write_history(bridge, store, range(start, start + _FULL_WINDOWS * length, length), seed)
    store.archive.seal()
    return _catch_up(store, stream)


def _catch_up(store: Store, stream: Iterator[Record]) -> Iterator[Record]:
    for record in stream:
        past = int((time.time_ns() - (record.start_ns or 0)) / SECOND * record.sample_rate_hz)
        if past > 0:
            store.add(record.cut(0, past))
        if past < record.samples:
            return chain([record.cut(past, record.samples)], stream)
    return stream
