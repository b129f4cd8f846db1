import time

import numpy as np
import pytest

import shm
from shm.alerts import describe, watches_of
from shm.assess import ComfortMeter
from shm.monitor import acknowledge_alert, read_alerts, read_status, run_monitor
from shm.monitor.intake import Intake
from shm.store import StoreError, own_store
from shm.times import SECOND
from tests.monitoring import COMFORT, DECK, FOLDER, GAUGE, T0, bridge_in, csv_of, record_of, shaking

THERMOMETER = '[sensors.T1]\nquantity = "temperature"\nunit = "degC"\n'


def rule(keys):
    return f'[[alerts]]\nname = "rule"\n{keys}\n'


def judged(bridge, records):
    with own_store(bridge) as store:
        intake = Intake(bridge, store)
        for record in records:
            intake.accept("test", [record], {})
        intake.judge_held(everything=True)
        return store.alerts.between()


def packets(record, length):
    return [record.cut(first, first + length) for first in range(0, record.samples, length)]


def seconds(time_ns):
    return (time_ns - T0) / SECOND


@pytest.mark.parametrize("way", ["whole", "packets", "backwards", "shuffled", "twice"])
def test_an_episode_is_one_alert_however_its_data_come(tmp_path, way):
    values = 9.81 + shaking(400, bursts=[30, 50, 300]) + shaking(400, bursts=[160], peak=0.6)
    whole = record_of(A1=values)
    records = {"whole": [whole], "packets": packets(whole, 137)}.get(way) or packets(whole, 3150)
    if way == "shuffled":
        records = [records[index] for index in np.random.default_rng(0).permutation(len(records))]
    records = {"backwards": records[::-1], "twice": records * 2}.get(way, records)
    alerts = judged(bridge_in(tmp_path, DECK, COMFORT), records)
    over = np.flatnonzero(np.abs(values - 9.81) > 0.7) / 100
    assert [seconds(alert.start_ns) for alert in alerts] == pytest.approx(
        [over[0], over[over > 200][0]], abs=0.5
    )
    assert [alert.value for alert in alerts] == pytest.approx([1.0, 1.0], abs=0.03)
    if way in ("whole", "packets", "twice"):
        assert [seconds(alert.cleared_ns) for alert in alerts] == pytest.approx([112.1, 362.1], abs=0.3)


def test_gravity_a_spike_and_a_gap_are_no_exceedance(tmp_path):
    values = 9.81 + shaking(90)
    values[2000] += 5
    values[4000:6000] = np.nan
    (blind,) = judged(bridge_in(tmp_path, DECK, COMFORT), packets(record_of(A1=values), 50))
    assert (blind.kind, blind.detail) == ("fault", "missing")
    assert (seconds(blind.start_ns), seconds(blind.last_ns)) == pytest.approx((40, 60), abs=0.05)


def test_a_restart_judges_what_the_meter_still_held(tmp_path):
    bridge, whole = bridge_in(tmp_path, DECK, COMFORT), record_of(A1=shaking(60, bursts=[30], peak=0.72))
    with own_store(bridge) as store:
        Intake(bridge, store).accept("test", [whole.cut(0, 3160)], {})  # a crash, 0.1 s after the crest
        assert store.alerts.between() == []
    (alert,) = judged(bridge, [whole.cut(3160, 6000)])
    assert seconds(alert.start_ns) == pytest.approx(31.5, abs=0.05)


def test_a_failed_commit_leaves_no_alert_and_the_retry_raises_it(tmp_path, monkeypatch):
    def full(*arguments):
        raise StoreError("full")

    bridge, whole = bridge_in(tmp_path, DECK, COMFORT), record_of(A1=shaking(60, bursts=[40]))
    with own_store(bridge) as store:
        intake = Intake(bridge, store)
        intake.accept("test", [whole.cut(0, 3000)], {})
        with monkeypatch.context() as patch:
            patch.setattr(store.ledger, "move", full)
            with pytest.raises(StoreError):
                intake.accept("test", [whole.cut(3000, 6000)], {})
        assert (store.alerts.between(), store.waveforms.sensors()["A1"].samples) == ([], 3000)
        intake.accept("test", [whole.cut(3000, 6000)], {})
        assert len(store.alerts.between()) == 1


def test_a_reading_that_hovers_at_its_limit_is_one_episode(tmp_path):
    readings = [5, 1, -0.5, 0.5, -2, 0.9, 0.9, 0.9, -0.1, 1.5, 3, 3, 0.5, 3, -1]
    bridge = bridge_in(tmp_path, THERMOMETER, rule('below = "32 degF"\nclear_after = "15 min"'))
    first, second = judged(bridge, packets(record_of(0, 1 / 600, T1=readings), 1))
    assert [seconds(t) / 600 for t in (first.start_ns, first.last_ns, first.cleared_ns)] == pytest.approx(
        [2, 8, 10]
    )
    assert (first.value, second.value, second.state) == (-2, -1, "raised")


def test_thresholds_on_magnitude_level_and_range(tmp_path):
    rules = [
        '[[alerts]]\nname = "size"\nlimit = "300 microstrain"',
        '[[alerts]]\nname = "level"\nsensors = ["S1"]\nabove = "300 microstrain"',
        '[[alerts]]\nname = "swing"\nlimit = "400 microstrain"\nmeasure = "range"',
    ]
    bridge = bridge_in(tmp_path, DECK, GAUGE, FOLDER, *rules)
    (tmp_path / "incoming/a.csv").write_text(csv_of(S1=shaking(30, bursts=[10], peak=250) - 100))
    found = {alert.rule: alert for alert in run_monitor(bridge, once=True).alerts}
    assert found.keys() == {"size", "swing"}
    assert describe(found["size"]) == "S1: reading of 339 µε, over the limit of 300 µε."
    assert found["swing"].value == pytest.approx(489.3e-6, rel=0.002)


def test_a_sensor_that_dies_and_recovers_is_one_alert_and_never_calm(tmp_path, run_shm):
    bridge, values = bridge_in(tmp_path, DECK, FOLDER, rule("faults = true"), window="10 s"), shaking(80)
    values[2000:5000] = 0.0
    (tmp_path / "incoming/a.csv").write_text(csv_of(A1=values))
    (alert,) = run_monitor(bridge, once=True).alerts
    assert (describe(alert), seconds(alert.start_ns), alert.state) == ("A1 looks faulty: dead.", 20, "raised")
    with own_store(bridge) as store:
        assert np.isnan(store.history.sensor("A1")["peak"]).tolist() == [0, 0, 1, 1, 1, 0, 0, 0]
    (tmp_path / "incoming/b.csv").write_text(csv_of(80, A1=shaking(30)))
    run_monitor(bridge, once=True)
    assert [one["state"] for one in run_shm("alerts", bridge.path, "--json").json["alerts"]] == ["cleared"]


def test_once_sees_a_sensor_that_ends_early_or_sends_no_more(tmp_path, monkeypatch):
    bridge = bridge_in(tmp_path, DECK, GAUGE, FOLDER, rule('silent = "1 min"'))
    (tmp_path / "incoming/a.csv").write_text(csv_of(0, 1, A1=np.arange(200.0)))
    (tmp_path / "incoming/s.csv").write_text(csv_of(0, 1, S1=np.arange(20.0)))
    assert [describe(one) for one in run_monitor(bridge, once=True).alerts] == ["S1 sent nothing for 3 min."]
    assert run_monitor(bridge, once=True).alerts == ()
    (tmp_path / "incoming/s.csv").write_text(csv_of(0, 1, S1=np.arange(200.0)))
    run_monitor(bridge, once=True)
    assert read_alerts(bridge, only_open=True) == []
    clock = time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: clock() + 61 * SECOND)
    assert {alert.sensor for alert in run_monitor(bridge, once=True).alerts} == {"A1", "S1"}


def test_raised_acknowledged_cleared(tmp_path, run_shm):
    bridge, whole = bridge_in(tmp_path, DECK, COMFORT), record_of(A1=shaking(120, bursts=[20, 40]))
    (alert,) = judged(bridge, [whole.cut(0, 3000)])
    with own_store(bridge) as store:
        assert (alert.state, store.alerts.unacknowledged(), store.alerts.count_unacknowledged()) == (
            "raised",
            [alert],
            1,
        )
    (listed,) = run_shm(
        "alerts", bridge.path, "--acknowledge", alert.id, "--by", "night shift", "--json"
    ).json["alerts"]
    assert listed.items() >= {"id": alert.id, "rule": "comfort", "sensor": "A1", "limit": 0.7}.items()
    assert (listed["state"], listed["start"][:19]) == ("acknowledged", "2026-03-02T08:00:21")
    assert [one.state for one in judged(bridge, [whole.cut(3000, 6000)])] == ["acknowledged"]
    assert [(one.id, one.state) for one in judged(bridge, [whole])] == [(alert.id, "cleared")]
    assert acknowledge_alert(bridge, alert.id, by="day shift").acknowledged_by == "night shift"
    assert run_shm("alerts", bridge.path, "--acknowledge", "' OR 1=1 --").status == 2
    assert "peak acceleration of" in run_shm("alerts", bridge.path).out


def test_an_alert_whose_rule_is_gone_is_cleared(tmp_path):
    judged(bridge_in(tmp_path, DECK, COMFORT), [record_of(A1=shaking(30, bursts=[20]))])
    run_monitor(bridge := bridge_in(tmp_path, DECK, FOLDER), once=True)
    assert [alert.state for alert in read_alerts(bridge)] == ["cleared"]


def test_limits_take_the_sensors_direction_and_unit(tmp_path):
    sideways = '[sensors.A2]\nquantity = "acceleration"\ndirection = "lateral"\n'
    warm = '[[alerts]]\nname = "warm"\nabove = "104 degF"\nhysteresis = "9 degF"'
    watches = watches_of(bridge_in(tmp_path, DECK, sideways, THERMOMETER, rule('criterion = "en1990"'), warm))
    assert [one.sensor for one in watches] == ["A1", "A2", "T1"]
    assert [(one.limit, one.hysteresis) for one in watches] == [
        pytest.approx(pair) for pair in [(0.7, 0.07), (0.2, 0.02), (40, 5)]
    ]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (rule(""), "alerts.0: the rule watches nothing"),
        (rule('criterion = "en1990"\nlimit = 1'), "both criterion and limit"),
        (rule('criterion = "en1999"'), "Did you mean 'en1990'"),
        (rule('criterion = "bs5400"'), "Give frequency under [assess]"),
        (rule('critrion = "en1990"'), "Did you mean 'criterion'"),
        (rule('sensors = ["A11"]\nlimit = 1'), "alerts.0.sensors: there is no [sensors.A11]"),
        (rule('sensors = ["S1"]\ncriterion = "en1990"'), "cannot judge 'S1'"),
        (rule('sensors = ["A1"]\nlimit = "3 mm"'), "alerts.0.limit: 'mm' cannot be converted"),
        (rule("limit = 1"), "several quantities"),
        (rule('limit = "0 g"'), "not above zero"),
        (rule('limit = "0.1 g"\nhysteresis = "0.2 g"'), "would never clear"),
        (rule('drift = true\nsensors = ["A1"]'), "no effect with drift"),
        (rule("drift = true") * 2, "two rules are named"),
        ('[[sources]]\ntype = "ftp"', "type must be folder, mqtt"),
        ('[[sources]]\ntype = "folder"\npth = "x"', "Did you mean 'path'"),
        (FOLDER, "listed twice"),
        ('[[sources]]\ntype = "http"\nport = 1\ntoken_env = "s3cret!"', "not the name of an environment"),
        ('[[notify]]\ntype = "webhook"\nurl = "file:///x"', "not an http or https address"),
        ('[[notify]]\ntype = "webhook"\nurl = "http://me:s3cret@127.0.0.1/"', "holds a password"),
        ('[[notify]]\ntype = "webhook"\nurl_env = "SHM_TEST_UNSET"', "SHM_TEST_UNSET is not set"),
        ('[[notify]]\ntype = "apprise"\nurl_env = "X"\nrules = ["other"]', "there is no rule 'other'"),
        ('[monitor.influxdb]\nurl = "http://127.0.0.1"', "one of database and bucket"),
        ('[monitor.modes]\nsensors = ["A2"]', "monitor.modes.sensors"),
    ],
)
def test_a_bad_table_is_refused_before_anything_runs(tmp_path, run_shm, tables, message):
    (tmp_path / "b.toml").write_text(f'name = "x"\n{DECK}{GAUGE}{FOLDER}{tables}')
    outcome = run_shm("monitor", tmp_path / "b.toml", "--once")
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert "s3cret" not in outcome.err


def test_a_bridge_with_nothing_to_monitor(tmp_path):
    for tables, cause in (([FOLDER], "no sensors"), ([DECK], "no source")):
        with pytest.raises(shm.InputError, match=cause):
            run_monitor(bridge_in(tmp_path, *tables), once=True)


def test_samples_that_cannot_be_judged_are_stored_and_told(tmp_path, monkeypatch):
    monkeypatch.setattr(ComfortMeter, "push", lambda *arguments: 1 / 0)
    judged(bridge := bridge_in(tmp_path, DECK, COMFORT), [record_of(A1=shaking(5))])
    status = read_status(bridge)
    assert (status.sensors["A1"].samples, "could not be compared" in status.warnings[-1]) == (500, True)
