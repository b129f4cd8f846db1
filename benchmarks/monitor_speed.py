"""64 channels at 200 Hz through a real `shm monitor` on one core: its speed, and how soon an alert arrives.

The data are simulated. Speed is in the monitor's processor time, with its start. It is compared with
release b6b0d0e, which is taken from git and given the same packets. Both run from compiled copies, as
installed packages do.
"""

import os
import sqlite3
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import NamedTuple

import numpy as np
import psutil
import requests

from benchmarks.monitor_cases import logged, on_one_core, three_spans
from benchmarks.releases import CURRENT, RELEASE, current_code, released_code
from shm.config import Bridge
from shm.monitor import read_status
from shm.playback.players import open_player
from shm.records import Record
from shm.sources.messages import encode
from shm.store import open_store, own_store, schema, store_folder
from shm.times import SECOND
from tests import monitoring
from tests.servers import Webhook, free_port, is_listening, mosquitto, wait_for

RATE = 200
BRIDGE = three_spans(48, 14, 2)
WINDOWS = 2


class Monitor(NamedTuple):
    bridge: Bridge
    port: int
    process: psutil.Process


def processor_times(scratch: Path, records: list[Record]) -> dict[str, float]:
    """Of both monitors, which share one core and get each packet in turn.

    Run one after the other, they would meet different loads on the machine, which moves each time by a tenth.
    """
    codes = {RELEASE: released_code(scratch / "released"), CURRENT: current_code(scratch / "current")}
    headers = {"Authorization": f"Bearer {os.environ['SHM_TEST_TOKEN']}"}
    with ExitStack() as stack:
        monitors = {name: start_monitor(stack, scratch / name, code) for name, code in codes.items()}
        for record in records:
            for first in range(0, record.samples, RATE):
                packet = encode(record.cut(first, first + RATE))
                for monitor in monitors.values():
                    url = f"http://127.0.0.1:{monitor.port}/ingest"
                    assert requests.post(url, packet, headers=headers, timeout=30).status_code == 200
        used: dict[str, tuple[float, int]] = {}

        def are_done() -> bool:
            for name, (bridge, _, process) in monitors.items():
                if name not in used and stored(bridge, "SELECT count(*) FROM windows") >= WINDOWS:
                    used[name] = sum(process.cpu_times()[:2]), process.memory_info().rss
                    process.terminate()
            return len(used) == len(monitors)

        wait_for(are_done, 600)
        psutil.wait_procs([monitor.process for monitor in monitors.values()])
    for name, monitor in monitors.items():
        assert stored(monitor.bridge, "PRAGMA user_version") == (1 if name == RELEASE else schema.FORMAT)
        describe(name, monitor.bridge, sum(record.duration_s for record in records), *used[name])
    return {name: cpu_s for name, (cpu_s, _) in used.items()}


def start_monitor(stack: ExitStack, folder: Path, code: Path) -> Monitor:
    port, env = free_port(), os.environ | {"PYTHONPATH": str(code)}
    bridge = monitoring.bridge_in(folder, BRIDGE, monitoring.http_table(port), window="10 min")
    process = on_one_core(stack.enter_context(monitoring.monitor_process(bridge, cwd=code, env=env)).pid)
    wait_for(lambda: is_listening(port))
    return Monitor(bridge, port, process)


def stored(bridge: Bridge, query: str) -> int:
    """By plain SQLite, since opening the release's store would upgrade it."""
    with closing(sqlite3.connect(store_folder(bridge) / "store.sqlite")) as database:
        return database.execute(query).fetchone()[0]


def describe(name: str, bridge: Bridge, seconds: float, cpu_s: float, memory: int) -> None:
    with open_store(bridge) as store:
        window, modes = store.history.window(), store.history.modes()
        size = sum(file.stat().st_size for file in store.folder.rglob("*.parquet"))
    assert not any("failed" in warning for warning in window.warnings), window.warnings
    print(f"Release {RELEASE}" if name == RELEASE else "Today's monitor")
    print(
        f"  packets of 1 s by HTTP: {600 * WINDOWS / cpu_s:.1f} times real time ({cpu_s:.1f} s of processor)"
    )
    print(f"  {len(modes)} modes tracked, {window.sensors['S1']['crossings']} crossings in the last window")
    print(f"  {memory / 1e6:.0f} MB of memory, {size / (64 * RATE * seconds):.2f} bytes a sample on disk")


def delay(folder: Path, kind: str) -> None:
    """In real time, while a backlog of windows keeps the analysis busy."""
    with ExitStack() as stack:
        hook, port = stack.enter_context(Webhook()), free_port()
        tables = {"http": monitoring.http_table(port), "folder": monitoring.FOLDER}
        source = tables.get(kind) or monitoring.mqtt_table(stack.enter_context(mosquitto(folder)))
        notify = monitoring.webhook_table(hook, 'rules = ["comfort"]')
        bridge = monitoring.bridge_in(folder, BRIDGE, source, notify, window="10 min")
        with own_store(bridge) as store:
            for record in logged(bridge, 600, RATE):
                store.add(record)
                store.archive.seal()
        start_ns, bursts = time.time_ns() // SECOND * SECOND, 12 + 4.13 * np.arange(6)
        (live,) = logged(bridge, 40, RATE, start_ns)
        deck = monitoring.shaking(40, bursts=bursts, rate=RATE)
        live = replace(live, channels=(replace(live.channels[0], values=deck), *live.channels[1:]))
        on_one_core(stack.enter_context(monitoring.monitor_process(bridge)).pid)
        wait_for(lambda: read_status(bridge).is_running)
        send, store = stack.enter_context(open_player(bridge, bridge.sources[0], Event())), open_store(bridge)
        live = replace(
            live, channels=tuple(replace(c, unit=bridge.sensors[c.name].unit) for c in live.channels)
        )
        began = time.monotonic()
        for first in range(0, live.samples, RATE // 2):
            time.sleep(max(began + first / RATE + 0.5 - time.monotonic(), 0))
            send(live.cut(first, first + RATE // 2))
            if not store.windows.pending()[0].start_ns < start_ns - 3600 * SECOND:
                store.windows.reopen()
        arrivals = [at for at, sent in zip(hook.times, hook.posts, strict=True) if sent["sensor"] == "A1"]
        store.close()
    over = np.flatnonzero(np.abs(deck) > 0.7) / RATE
    delays = [at - began - over[over > burst][0] for at, burst in zip(arrivals, bursts, strict=True)]
    print(f"From the sample to the webhook, {kind}: {np.median(delays):.2f} s, at worst {max(delays):.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        packets = list(logged(monitoring.bridge_in(Path(scratch), BRIDGE), 600 * WINDOWS + 31, RATE))
        times = processor_times(Path(scratch), packets)
        print(f"Share of the release's processor time: {times[CURRENT] / times[RELEASE]:.3f}")
        del packets
        for name in ("http", "mqtt", "folder"):
            delay(Path(scratch, name), name)
