"""Data in memory, dates as people write them, and bridges made in code."""

import pickle
from datetime import date, datetime

import numpy as np
import obspy
import pandas as pd
import pint
import pytest

import shm
from shm.times import HOUR, SECOND, to_ns
from tests.manual import ROOT

G = 9.80665
NEW_YEAR = 1_767_225_600 * SECOND  # 2026-01-01 00:00 UTC
SINE = 0.2 * np.sin(2 * np.pi * 2.5 * np.arange(2000) / 100)
BEAM = {
    "name": "Mill",
    "structure": {"spans": ["20 m"], "flexural_rigidity": 1e10, "mass_per_length": 8000},
    "vehicles": {"truck": {"axle_loads": ["60 kN", "120 kN"], "axle_spacings": ["4 m"]}},
    "sensors": {"A": {"quantity": "acceleration", "unit": "g", "x": 10, "gain": -1}},
}


def table(unit="us", zone=None):
    index = pd.date_range("2026-01-01", periods=len(SINE), freq="10ms", unit=unit, tz=zone)
    return pd.DataFrame({"A": SINE}, index)


def stream():
    header = {"sampling_rate": 100, "starttime": obspy.UTCDateTime(2026, 1, 1), "channel": "HNZ"}
    return obspy.Stream([obspy.Trace(SINE.copy(), header)])


def as_file(folder):
    table().to_csv(folder / "a.csv", index_label="time")
    return folder / "a.csv"


FORMS = {
    "path": as_file,
    "table": lambda _: table(),
    "series": lambda _: table()["A"],
    "column of times": lambda _: table().rename_axis("time").reset_index(),
    "index of texts": lambda _: table().set_axis(table().index.strftime("%Y-%m-%d %H:%M:%S.%f")),
    "stream": lambda _: stream(),
    "trace": lambda _: stream()[0],
    "record": lambda _: shm.Record.from_array(SINE, "100 Hz", start="1 Jan 2026"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_data_gives_the_same_record_and_verdict(form, tmp_path):
    data = FORMS[form](tmp_path)
    record = shm.read(data, unit="g")
    assert (record.sample_rate_hz, record.start_ns) == (pytest.approx(100), NEW_YEAR)
    assert record.channels[0].values == pytest.approx(G * SINE)
    assert shm.inspect_file(record).channels[0].max == pytest.approx(0.2)
    # A second reading also shows that the first left the user's values alone.
    (found,) = shm.assess_comfort(data, unit="g").channels.values()
    assert found.peak == pytest.approx(0.2 * G, rel=0.02)
    with pytest.raises(shm.InputError, match="is not guessed"):
        shm.assess_comfort(data)


@pytest.mark.parametrize("given", [SINE, list(SINE), [SINE, SINE], np.ones((50, 2))])
@pytest.mark.parametrize("name", ["identify_modes", "assess_comfort", "assess_fatigue", "inspect_file"])
def test_a_bare_array_is_refused_with_the_remedy(name, given):
    with pytest.raises(shm.InputError, match=r"no sample rate or unit.*Record\.from_array"):
        getattr(shm, name)(given)


def test_a_channel_with_only_a_unit_is_converted():
    channel = shm.Channel("A", SINE, unit="g")
    assert (channel.quantity, channel.values.max()) == ("acceleration", pytest.approx(0.2 * G))
    assert shm.Channel("V", SINE, unit="mV").quantity is None


def test_a_record_in_si_refuses_another_unit():
    with pytest.raises(shm.InputError, match="in SI already"):
        shm.assess_comfort(shm.Record.from_array(SINE, 100, unit="m/s^2"), unit="g")
    with pytest.raises(shm.InputError, match="in V already"):
        shm.assess_comfort(shm.Record.from_array(SINE, 100, unit="V"), unit="g")


def test_an_array_may_have_its_channels_either_way_and_a_unit_for_each():
    both = np.array([SINE, 100 * SINE])
    for values in (both, both.T):
        record = shm.Record.from_array(values, 100, unit=["g", "microstrain"], names=["A", "S"])
        assert record.to_array().max(axis=0) == pytest.approx([0.2 * G, 20e-6])
    with pytest.raises(shm.InputError, match="3 names for 2 channels"):
        shm.Record.from_array(both.T, 100, names=["A", "B", "C"])


@pytest.mark.parametrize(
    ("given", "options", "hours"),
    [
        (table("ms"), {}, 0),
        (table("ns", "Europe/Berlin"), {}, -1),
        (table(), {"timezone": "America/Chicago"}, 6),
    ],
)
def test_an_index_gives_its_dates_whatever_its_resolution_and_zone(given, options, hours):
    record = shm.Record.from_dataframe(given, unit="g", **options)
    assert record.start_ns == NEW_YEAR + hours * HOUR
    again = shm.Record.from_dataframe(record.to_dataframe(), unit="m/s^2")
    assert (again.start_ns, again["A"].values) == (record.start_ns, pytest.approx(G * SINE))


@pytest.mark.parametrize(
    "index", [table().index, np.arange(2000) / 100, pd.to_timedelta(np.arange(2000) * 10, "ms"), range(2000)]
)
def test_dropped_rows_are_a_gap(index):
    given = pd.DataFrame({"A [g]": SINE}, index)
    record = shm.Record.from_dataframe(given.drop(given.index[700:750]), rate=100)
    assert np.flatnonzero(np.isnan(record["A"].values)).tolist() == list(range(700, 750))
    assert record["A"].values[-1] == pytest.approx(G * SINE[-1])


def test_a_table_takes_a_unit_for_each_column():
    given = table().assign(S=5.0, note="text")
    record = shm.Record.from_dataframe(given, unit={"A": "g", "S": "microstrain"})
    assert [(each.name, each.quantity) for each in record.channels] == [
        ("A", "acceleration"),
        ("S", "strain"),
    ]
    with pytest.raises(shm.InputError, match="is not in mg"):
        shm.Record.from_dataframe(given.rename(columns={"A": "A [g]"}), unit={"A": "mg"})
    with pytest.raises(shm.InputError, match="Give the rate in Hz with rate="):
        shm.Record.from_dataframe(given.reset_index(drop=True))


def test_a_word_among_the_readings_loses_one_sample_and_not_the_channel():
    record = shm.Record.from_dataframe(table().assign(index=[*SINE[:-1], "OVER"]), unit="g")
    assert record["index"].values == pytest.approx([*G * SINE[:-1], np.nan], nan_ok=True)
    assert record.warnings == ("'index' has 1 cell of text, taken as missing.",)


def test_an_index_of_whole_numbers_is_the_clock_or_nothing():
    numbers = 10 * np.arange(2000)
    timed = shm.Record.from_dataframe(pd.DataFrame({"A": SINE}, pd.Index(numbers, name="time_ms")))
    labelled = shm.Record.from_dataframe(pd.DataFrame({"A": SINE}, pd.Index(numbers, name="label")), rate=50)
    assert [(each.names, each.sample_rate_hz) for each in (timed, labelled)] == [(("A",), 100), (("A",), 50)]


def test_arguments_take_units():
    stay = {"frequencies_hz": [1.0, 2.0, 3.0], "mass_per_length": "0.06 t/m"}
    for length in ("0.12 km", pint.Quantity(0.12, "km")):
        assert shm.cable_tension(**stay, length=length).tension == pytest.approx(4 * 60 * 120**2, rel=0.01)
    (counted,) = shm.assess_fatigue(500 * table(), unit="microstrain", modulus="100 GPa").channels.values()
    assert counted.max_range == pytest.approx(100e9 * 200e-6)


def test_a_stream_is_calibrated_once():
    counts, inventory = obspy.read(), obspy.read_inventory()  # ObsPy's own example, which it ships
    record = shm.Record.from_stream(counts, stationxml=inventory)
    corrected = counts.copy().remove_sensitivity(inventory)
    assert record[corrected[0].id].values == pytest.approx(corrected[0].data)
    with pytest.raises(shm.InputError, match="removed already"):
        shm.Record.from_stream(corrected, stationxml=inventory)


@pytest.mark.parametrize(
    "time",
    [
        *("2026-01", "2026-1-1", "1 January 2026", "Jan 1st, 2026 0:00", "01-Jan-2026", "January 2026"),
        *(date(2026, 1, 1), datetime(2026, 1, 1), np.datetime64("2026-01-01"), pd.Timestamp("2026-01-01")),
    ],
    ids=repr,
)
def test_dates_as_people_write_them(time):
    assert to_ns(time, "Europe/Berlin") == NEW_YEAR - HOUR


def test_times_keep_their_own_zone_and_their_nanoseconds():
    for time in (pd.Timestamp(NEW_YEAR + 7, tz="Asia/Tokyo"), obspy.UTCDateTime(ns=NEW_YEAR + 7)):
        assert to_ns(time, "Europe/Berlin") == NEW_YEAR + 7


@pytest.mark.parametrize("time", ["01/05/2026", "31 June 2026", "1 Maybe 2026", pd.NaT, 2026, None], ids=repr)
def test_a_doubtful_date_is_refused(time):
    with pytest.raises(shm.InputError, match="is not a time"):
        to_ns(time)


def test_drift_takes_a_table_and_a_date():
    days, rng = pd.date_range("2025-01-01", periods=200, unit="s"), np.random.default_rng(0)
    temperature = rng.normal(12, 6, 200)
    f1 = 3 * (1 - 1e-3 * temperature - 0.03 * (days >= "2025-07-01") + rng.normal(0, 1e-3, 200))
    in_kelvin = pd.DataFrame({"f1": f1, "temp [K]": temperature + 273.15}, days)
    for history in (in_kelvin, shm.FrequencyHistory(days, {"f1": f1}, {"temp": temperature})):
        result = shm.detect_drift(history, baseline_until="1 June 2025")
        assert result.to_dataframe()["onset"].tolist() == [pd.Timestamp("2025-07-01", tz="UTC")]
        assert result.history.temperatures["temp"] == pytest.approx(temperature)
    with pytest.raises(shm.InputError, match="seconds since 1970"):
        shm.detect_drift(shm.FrequencyHistory(days.astype("int64"), {"f1": f1}), "2025-06-01")


def first_hz(bridge):
    return shm.summarise_model(bridge, modes=1).modes.frequencies_hz[0]


def test_a_bridge_is_built_and_changed_in_code():
    bridge = shm.load(BEAM)
    longer = bridge.with_changes({"structure.spans.0": "40 m", "priors.structure.damping": {"cov": 0.3}})
    assert first_hz(BEAM) == pytest.approx(np.pi / 2 / 20**2 * np.sqrt(1e10 / 8000), rel=1e-3)
    assert first_hz(longer) == pytest.approx(first_hz(bridge) / 4, rel=1e-3)
    assert longer.with_changes({"priors.structure.damping.cov": 0.1}).priors["structure.damping"].cov == 0.1
    assert longer.with_changes({"structure.spans": np.array([20.0])}, priors=None) == bridge
    assert BEAM["structure"]["spans"] == ["20 m"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"structure.spans": ["5 m"]}, "sensors.A.x: x = 10 m is off the deck"),
        ({"structure.flexural_rigidty": 1}, "Did you mean 'flexural_rigidity'"),
        ({"structure.mass_per_length": "3 m"}, "cannot be converted"),
        ({"structure.spans.4": 9}, "a list of 1 has no item '4'"),
        ({"sensors.B": None}, "no 'B' to remove"),
        ({"name.first": "x"}, "has no 'first'"),
        ({"records": [SINE]}, "from_array"),
    ],
)
def test_a_change_is_checked_as_a_file_is(changes, words):
    with pytest.raises(shm.InputError, match=words):
        shm.load(BEAM).with_changes(changes)


def test_what_follows_from_a_key_follows_its_change():
    tables = {"lanes": {"east": {"y": 1, "direction": "both"}}, "vehicles": {"truck": {"preset": "Type3"}}}
    bridge = shm.load(BEAM | tables).model_copy(update={"name": "Copied"})
    changed = bridge.with_changes({"lanes.east.y": 2, "vehicles.truck.preset": "SU7"})
    assert (changed.name, changed.lanes["east_backward"].y) == ("Copied", 2)
    assert len(changed.vehicles["truck"].axle_loads) == 7
    assert (
        bridge.with_changes({"vehicles.truck.axle_loads.0": "1 kN"}).vehicles["truck"].axle_loads[0] == 1000
    )


@pytest.mark.parametrize("path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem)
def test_a_bridge_with_no_change_is_the_same(path):
    bridge = shm.load(path)
    assert bridge.with_changes(runs=bridge.runs, sensors=bridge.sensors, structure=bridge.structure) == bridge
    assert len(repr(bridge)) < 200


def test_data_in_memory_stand_for_a_file():
    given = table()
    named = shm.load(BEAM | {"records": [{"file": "a.csv"}]})
    bridges = [
        named.with_data({"a.csv": given}).with_changes(name="Other"),
        shm.load(BEAM | {"records": [shm.Record.from_dataframe(given, unit="g")]}),
        shm.load(BEAM | {"records": [{"file": given}], "sensors": {"A*": BEAM["sensors"]["A"]}}),
    ]
    given["A"] = 0.0
    for bridge in map(pickle.loads, map(pickle.dumps, bridges)):
        assert shm.read_sensors(bridge, bridge.records[0])["A"].values == pytest.approx(-G * SINE)
    with pytest.raises(shm.InputError, match=r"Did you mean 'a\.csv'"):
        named.with_data({"b.csv": given})
    wrong = named.with_data({"a.csv": given.rename(columns={"A": "A [m/s^2]"})})
    with pytest.raises(shm.InputError, match=r"a\.csv: column 'A'.* but sensor 'A' is acceleration in g"):
        shm.read_sensors(wrong, wrong.records[0])


def test_a_test_with_people_counts_for_comfort():
    walk = {"file": table(), "pace": 2.5, "mass": 75}
    checked = shm.check_bridge(BEAM | {"vehicles": {}, "footfall_runs": [walk]}, frequency_hz=2.5)
    assert checked.comfort["A"].measures.peak == pytest.approx(0.2 * G, rel=0.02)


def test_a_function_of_a_bridge_says_what_it_needs_and_can_be_sent_to_a_worker():
    with pytest.raises(shm.InputError, match="a bridge is needed, and this is a DataFrame"):
        shm.measure_impact(table())
    assert pickle.loads(pickle.dumps(shm.simulate)) is shm.simulate


def test_the_version_is_the_commands(run_shm):
    assert run_shm("--version").out.split() == ["bridge-shm", shm.__version__]
