"""Warnings of lock-in, and the unconfirmed lateral limits. All data are simulated."""

import time

import numpy as np
import pytest
from fastapi.testclient import TestClient

import shm
from benchmarks import lock_in_cases as cases
from benchmarks.lock_in_cases import RATE, Footbridge
from shm.alerts import describe, watches_of
from shm.alerts.sway import PAST_S, sway_of
from shm.errors import InputError
from shm.monitor import read_alerts, run_monitor
from shm.monitor.intake import Intake
from shm.store import own_store
from shm.times import SECOND
from shm.web import create_app
from shm.web.views.lock_in import sway_rows
from tests.monitoring import DECK, FOLDER, T0, bridge_in, csv_of, record_of, webhook_table
from tests.servers import Webhook

LATERAL = DECK + 'direction = "lateral"\n'
RULE = '[[alerts]]\nname = "sway"\nlock_in = true\n'
BRIDGE = Footbridge()


def alerts_of(bridge, values, packet_s=60.0, restart=False, rate=RATE):
    """Without the analysis of windows, which the rule does not need."""
    size = round(packet_s * rate)
    with own_store(bridge) as store:
        intake = Intake(bridge, store)
        for first in range(0, len(values), size):
            intake = Intake(bridge, store) if restart else intake
            intake.accept("test", [record_of(first / rate, rate, A1=values[first : first + size])], {})
    return [alert for alert in read_alerts(bridge) if alert.kind != "fault"]


def swelling(seconds=200, rate=RATE, hz=0.8):
    """From 0.01 m/s^2 at 1.5 % a second: it passes 0.05 at 107 s, and 0.1 at 154 s."""
    t = np.arange(round(seconds * rate)) / rate
    noise = np.random.default_rng(0).normal(0, 0.002, len(t))
    return 0.01 * np.exp(0.015 * t) * np.sin(2 * np.pi * hz * t) + noise


@pytest.mark.parametrize(("share", "growth"), [(0.5, -1), (2.0, 1)])
def test_the_simulation_turns_unstable_at_dallards_number(share, growth):
    kick, omega = np.eye(1, 2000)[0], 2 * np.pi * BRIDGE.frequency
    values = BRIDGE.response(kick, np.full(2000, share * BRIDGE.critical_crowd / 2))
    rate = np.log(values[1600:].std() / values[600:1000].std()) / 50
    assert rate == pytest.approx(growth * abs(share - 1) * BRIDGE.damping * omega, rel=0.03)


@pytest.mark.parametrize(("rate", "hz"), [(5, 0.5), (51.2, 1.15)])
def test_the_sway_is_measured_through_gravity_gaps_and_vertical_motion(rate, hz):
    values = swelling(PAST_S, rate, hz)
    values += 9.81 + 0.3 * np.sin(2 * np.pi * 2.0 * np.arange(len(values)) / rate)
    values[round(30 * rate) : round(45 * rate)] = np.nan
    sway = sway_of(values, rate, 0.005)
    assert sway.frequency_hz == pytest.approx(hz, abs=0.005)
    assert sway.amplitude == pytest.approx(0.01 * np.exp(0.015 * (PAST_S - 4)), rel=0.03)
    assert sway.is_building_up


def test_a_growing_crowd_raises_one_alert_in_time_however_the_samples_come(tmp_path):
    values = cases.record(cases.growing_crowd, 900, 500, BRIDGE)[1]
    (whole,) = alerts_of(bridge_in(tmp_path / "a", LATERAL, RULE), values, 900)
    (restarted,) = alerts_of(bridge_in(tmp_path / "b", LATERAL, RULE), values, 37, restart=True)
    assert (restarted.id, restarted.value) == (whole.id, pytest.approx(whole.value))
    assert (whole.start_ns - T0) / SECOND < np.argmax(abs(values) > 0.3) / RATE
    assert (whole.kind, whole.severity, whole.state) == ("lock_in", "critical", "raised")
    assert "sway at 0.90 Hz" in describe(whole)
    assert len(alerts_of(shm.load(tmp_path / "a" / "bridge.toml"), values, 900)) == 1


@pytest.mark.parametrize("case", cases.HARMLESS)
def test_what_is_no_lock_in_raises_nothing(tmp_path, case):
    values = cases.record(cases.HARMLESS[case], 1800, 500, BRIDGE)[1]
    assert np.nanmax(abs(values)) > 0.05  # or nothing could warn
    assert alerts_of(bridge_in(tmp_path, LATERAL, RULE), values, 600) == []


def test_the_alert_comes_at_half_the_onset_and_lasts_while_the_deck_sways(tmp_path):
    rising, t = swelling(), np.arange(round(400 * RATE)) / RATE
    # It stays at 0.2 m/s^2 for 200 s, and then dies away: below 0.045 at 430 s.
    after = 0.2 * np.exp(-0.05 * (t - 200).clip(0)) * np.sin(2 * np.pi * 0.8 * t)
    (alert,) = alerts_of(bridge_in(tmp_path / "a", LATERAL, RULE), np.r_[rising, after], 1.5)
    assert (alert.start_ns - T0) / SECOND == pytest.approx(107 + 6, abs=3)
    assert (alert.cleared_ns - T0) / SECOND == pytest.approx(430 + 4 + 60, abs=5)
    assert (alert.value, alert.limit) == (pytest.approx(0.2, rel=0.03), 0.05)
    assert describe(alert).endswith("from about 0.1 m/s² (unconfirmed).")
    own = RULE.replace("true", '"0.2 m/s^2"')
    (later,) = alerts_of(bridge_in(tmp_path / "b", LATERAL, own), rising)
    assert (later.start_ns - T0) / SECOND == pytest.approx(154 + 6, abs=3)
    assert describe(later).endswith("from about 0.2 m/s².")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ((DECK, RULE), 'direction = "lateral"'),
        ((DECK, RULE + 'sensors = ["A1"]'), "measures vertical acceleration"),
        ((LATERAL, RULE.replace("true", '"3 mm"')), "lock_in"),
        ((LATERAL, RULE.replace("true", "-1")), "not above zero"),
        ((LATERAL, RULE + "damping = 0.7"), "damping"),
        ((LATERAL, '[[alerts]]\nname = "a"\nlimit = 1\ndamping = 0.01'), "no effect"),
    ],
)
def test_a_rule_that_cannot_be_judged_is_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        watches_of(bridge_in(tmp_path, *tables))


def test_a_sensor_that_is_watched_for_lock_in_is_watched_for_blindness(tmp_path):
    watches = watches_of(bridge_in(tmp_path, LATERAL, RULE), built_in=True)
    assert {watch.kind for watch in watches if watch.sensor == "A1"} == {"lock_in", "fault", "silence"}


def test_the_dashboard_gives_no_all_clear_for_a_sensor_that_cannot_see(tmp_path):
    bridge, now_s, verdicts = bridge_in(tmp_path, LATERAL, RULE), (time.time_ns() - T0) // SECOND, []
    with own_store(bridge) as store:
        intake = Intake(bridge, store)
        for start_s, values in ((-900, swelling(60)), (-100, swelling(60)), (-40, np.zeros(800))):
            intake.accept("test", [record_of(now_s + start_s, RATE, A1=values)], {})
            verdicts += [row.verdict[1] for row in sway_rows(bridge, store)]
    assert verdicts == ["No recent samples", "No warning", "Sensor fault"]


def test_unconfirmed_limits_are_marked_wherever_they_are_shown(tmp_path):
    comfort = '[[alerts]]\nname = "lateral"\ncriterion = "setra"\n'
    with Webhook() as hook:
        bridge = bridge_in(tmp_path, LATERAL, FOLDER, RULE, comfort, webhook_table(hook), window="10 min")
        start_s = (time.time_ns() - T0) // SECOND - 200
        (tmp_path / "incoming" / "a.csv").write_text(csv_of(start_s, RATE, A1=swelling()))
        run_monitor(bridge, once=True)
    assert {(body["rule"], body["unconfirmed"]) for body in hook.posts} == {("sway", True), ("lateral", True)}
    assert all("(unconfirmed)" in body["text"] for body in hook.posts)
    client = TestClient(create_app([bridge]), "http://127.0.0.1")
    pages = {
        name: client.get(f"/bridges/mill-creek{name}").text.replace("\xa0", " ")
        for name in ("", "/comfort", "/alerts", "/report")
    }
    for name in ("", "/alerts", "/report"):
        assert "over the limit of 0.1 m/s² (unconfirmed)" in pages[name]
        assert "pedestrian lock-in" in pages[name]
    assert "limit 0.10 m/s² (unconfirmed)" in pages[""]
    assert all("lateral, unconfirmed" in pages[name] for name in ("/comfort", "/report"))
    assert all(
        words in pages["/comfort"] for words in ("0.80 Hz", "0.050 m/s² (unconfirmed)", "Warning open")
    )


def test_a_limit_of_the_owners_own_is_not_marked(tmp_path):
    own = '[assess.criteria.setra]\nlateral = 0.15\n[[alerts]]\nname = "lateral"\ncriterion = "setra"\n'
    (alert,) = alerts_of(bridge_in(tmp_path, LATERAL, own), swelling())
    assert (alert.detail, alert.to_dict()["unconfirmed"]) == ("peak", False)
