"""The monitoring tutorial, followed from an empty folder."""

import pytest
from fastapi.testclient import TestClient

import shm
from shm.web import create_app
from tests.manual import blocks, command_lines

TUTORIAL = "docs/tutorials/monitor.md"


def test_the_tutorial_leads_to_an_alert_the_dashboard_and_a_report(tmp_path, monkeypatch, run_shm):
    def serve(bridges, **options):
        """Load the page in this process, so that no port is opened."""
        assert options["host"] == "127.0.0.1"
        print(TestClient(create_app(bridges), "http://127.0.0.1").get("/bridges/mill-creek/alerts").text)

    monkeypatch.setattr("shm.web.serve", serve)
    monkeypatch.chdir(tmp_path)
    (bridge_file,), (alert,) = blocks(TUTORIAL, "toml"), blocks(TUTORIAL, "text")
    (tmp_path / "bridge.toml").write_text(bridge_file, encoding="utf-8")
    printed = {}
    for arguments in command_lines(TUTORIAL):
        # A fixed date keeps the data within one window and one month, whenever the test runs.
        outcome = run_shm(*arguments, *(["--start", "2025-05-04"] if arguments[0] == "replay" else []))
        assert outcome.status == 0, (arguments, outcome.err)
        printed[arguments[0]] = outcome.out

    status = shm.read_status(shm.load("bridge.toml"))
    assert [sensor.samples for sensor in status.sensors.values()] == [30_000, 30_000]
    assert min(status.frequencies_hz.values()) == pytest.approx(3.2, abs=0.1)
    assert "Drift is not watched yet" in printed["status"]
    assert alert.strip() in printed["monitor"]
    assert alert.strip() in printed["serve"]
    assert "See the data" in printed["serve"]
    assert printed["report"].startswith("Mill Creek: Alert.")
    assert "Not monitored" in (tmp_path / "report.html").read_text(encoding="utf-8")
