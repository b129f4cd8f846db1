import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import httpx
import pytest

from shm.config import load
from shm.demo.live import BRIDGE_FILE
from shm.monitor import read_status
from shm.monitor.model_versions import list_versions
from tests.servers import wait_for
from tests.web.bridges import TABS

#: In percent, with 15 % of the centre zone's stiffness.
FIRST_MODE_LOSES = 3.39
COMMAND = (sys.executable, "-m", "shm", "demo", "--live", "--port", "0", "--out")


@contextmanager
def running(folder, stop_with):
    with subprocess.Popen([*COMMAND, folder], text=True, stdout=-1, stderr=-1) as demo:
        try:
            assert "simulated" in demo.stdout.readline()
            yield demo
        finally:
            demo.send_signal(stop_with)
            errors = demo.communicate(timeout=120)[1]
    assert (demo.returncode, errors) == (0, "")


def test_the_live_demo_has_history_an_alert_and_a_stream_even_after_an_interrupted_start(tmp_path):
    with running(tmp_path, signal.SIGTERM):
        wait_for(lambda: any(tmp_path.glob("*.store/store.sqlite")))
    with running(tmp_path, signal.SIGINT) as demo, httpx.Client(trust_env=False, timeout=60) as client:
        page = re.search(r"http://\S+", demo.stdout.readline())[0]
        api = page.replace("/bridges/", "/api/bridges/")
        first = client.get(api).json()
        assert (first["state"], first["monitored"]) == ("alert", True)
        alerts = client.get(f"{api}/alerts").json()["alerts"]
        assert {(one["kind"], one["state"]) for one in alerts} == {
            ("comfort", "cleared"),
            ("drift", "raised"),
        }
        # The alert, the tile and the table give the first mode's loss as one figure.
        loss = re.search(r"mode_1 \(\S+ Hz\) -(\S+)%", alerts[-1]["detail"])[1]
        assert float(loss) == pytest.approx(FIRST_MODE_LOSES, abs=0.2)
        assert f"<strong>−{loss} %" in client.get(page).text
        assert f">−{loss} %</td>" in client.get(f"{page}/frequencies").text
        assert len({time[:10] for time in client.get(f"{api}/control-chart?last=90d").json()["start"]}) >= 28
        assert all("(simulated)" in client.get(page + tab).raise_for_status().text for tab in TABS)
        wait_for(lambda: client.get(api).json()["last_sample"] > first["last_sample"])
        assert client.get(api).json()["monitor_running"]
        wait_for(lambda: len(list_versions(load(tmp_path / BRIDGE_FILE))) == 2, 300)
        models = client.get(f"{page}/models?first=1&second=2").text
        found = re.search(r"<b>Likely damage: zone centre has lost about (\d+)%", models)
        assert int(found[1]) == pytest.approx(15, abs=2)
    assert not read_status(load(tmp_path / BRIDGE_FILE)).is_running
