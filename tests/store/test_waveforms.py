import sqlite3
import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shm
from shm.errors import InputError
from shm.records import Channel, Record
from shm.store import NoStoreError, StoreError, archive, open_store, own_store
from shm.store.alert_log import Alert
from shm.times import DAY, SECOND
from tests.monitoring import DECK, FOLDER, GAUGE, T0, bridge_in, record_of

VALUES = np.random.default_rng(1).normal(size=6000)


@pytest.fixture
def store(tmp_path):
    with own_store(bridge_in(tmp_path, DECK, GAUGE)) as opened:
        yield opened


def counts(store):
    sensor = store.waveforms.sensors()["A1"]
    return sensor.samples, sensor.gaps


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    packets=st.lists(
        st.tuples(st.integers(0, 399), st.integers(1, 120), st.booleans()), min_size=1, max_size=14
    ),
    holes=st.sets(st.integers(0, 519), max_size=8),
    rate=st.sampled_from([0.1, 3.0, 100.0, 256.0]),
)
def test_any_packets_in_any_order_are_stored_once(packets, holes, rate):
    values = VALUES[:520].copy()
    values[list(holes)] = np.nan
    whole, sent = record_of(16 * 3600 - 200 / rate, rate, A1=values), np.zeros(520, bool)  # across midnight
    with tempfile.TemporaryDirectory() as folder, own_store(bridge_in(Path(folder), DECK)) as store:
        for first, length, is_sealed in packets:
            before = sent.sum()
            sent[first : first + length] = np.isfinite(values[first : first + length])
            pieces = store.add(whole.cut(first, first + length))
            assert sum(np.isfinite(piece.values).sum() for piece in pieces) == sent.sum() - before
            if is_sealed:
                store.archive.seal()
        series, places = store.waveforms.series("A1"), np.flatnonzero(sent)
        assert np.array_equal(series.values, values[sent])
        assert np.abs(series.times_ns - whole.start_ns - places * SECOND / rate).max(initial=0) <= 2
        assert counts(store) == (sent.sum(), np.sum(np.diff(places) > 1))
        assert not store.ledger.notes()
        if sent.any():
            (record,) = store.waveforms.records()
            expected = np.where(sent, values, np.nan)[places[0] : places[-1] + 1]
            assert np.array_equal(record["A1"].values, expected, equal_nan=True)
            assert len(store.waveforms.gaps("A1")) == counts(store)[1]


def test_segments_at_50_and_then_49_9986_hz_are_one_record(store):
    store.add(record_of(0, 50.0, A1=VALUES[:3000]))
    store.add(record_of(60, 49.9986, A1=VALUES[3000:]))
    store.archive.seal()
    (record,) = store.waveforms.records()
    assert np.array_equal(record["A1"].values, VALUES)
    assert counts(store) == (6000, 0)


def test_a_packet_inside_another_and_three_replayed_are_stored_once(store):
    whole = record_of(A1=VALUES[:600])
    packets = [whole.cut(first, first + 100) for first in range(0, 600, 100)]
    for packet in [*packets[:5], whole.cut(120, 150), *packets[2:]]:
        store.add(packet)
    assert counts(store) == (600, 0)


@pytest.mark.parametrize("late", [-0.9, -0.6, -0.3, 0.4, 0.9])
@pytest.mark.parametrize("order", [1, -1])
def test_files_that_join_within_a_sample_leave_no_gap_and_lose_nothing(store, late, order):
    for record in [record_of(A1=VALUES[:100]), record_of(1 + late / 100, A1=VALUES[100:200])][::order] * 2:
        store.add(record)
    assert counts(store) == (200, 0)
    assert np.array_equal(store.waveforms.records()[0]["A1"].values, VALUES[:200])


def test_a_gap_is_recorded_until_late_data_fill_it(store):
    whole = record_of(A1=VALUES[:300])
    store.add(whole.cut(0, 100))
    store.add(whole.cut(101, 300))
    assert store.waveforms.gaps("A1") == [(T0 + SECOND, T0 + 1_010_000_000)]
    store.add(whole.cut(100, 101))
    assert counts(store) == (300, 0)


def test_other_values_for_the_same_times_are_kept_apart(store, tmp_path, run_shm):
    store.add(record_of(A1=VALUES[:200]))
    for _ in range(2):
        store.add(record_of(1, A1=VALUES[1000:1200]))  # the logger's clock has jumped back
    assert np.array_equal(store.waveforms.series("A1").values, np.r_[VALUES[:200], VALUES[1100:1200]])
    assert "100 samples from 2026-03-02T08:00:01Z differ" in store.ledger.notes()[0].text
    run_shm("export", tmp_path / "bridge.toml", "--what", "conflicts", "--out", tmp_path / "c.parquet")
    assert pq.read_table(tmp_path / "c.parquet")["value"].to_pylist() == VALUES[1000:1100].tolist()


def test_a_sensor_that_changes_its_rate_keeps_both_parts(store):
    store.add(record_of(0, 100, A1=VALUES[:1000]))
    store.add(record_of(10, 200, A1=VALUES[1000:3000]))
    store.archive.seal()
    assert [(r.sample_rate_hz, r.samples) for r in store.waveforms.records()] == [(200, 2000), (100, 1000)]
    assert counts(store) == (3000, 0)


def test_the_files_are_plain_parquet(store):
    store.add(record_of(A1=VALUES, S1=-VALUES))
    store.archive.seal()
    table = pq.read_table(store.folder / "waveforms").to_pandas()
    assert np.array_equal(table[table.sensor == "S1"].value, -VALUES)
    assert str(table.time.iloc[1]) == "2026-03-02 08:00:00.010000+00:00"


def test_a_crash_between_file_and_index_doubles_nothing(store, monkeypatch):
    store.add(record_of(A1=VALUES[:100]))
    with monkeypatch.context() as patch:
        patch.setattr(archive.envelopes, "widen", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            store.archive.seal()
    store.add(record_of(1, A1=VALUES[100:200]))
    store.archive.seal()
    assert np.array_equal(store.waveforms.series("A1").values, VALUES[:200])
    assert len(pq.read_table(store.folder / "waveforms")) == 200


def test_a_damaged_file_is_named_and_keeps_no_new_samples_out(store):
    store.add(record_of(A1=VALUES[:3000]))
    store.archive.seal()
    (file,) = store.folder.rglob("*.parquet")
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)
    with pytest.raises(StoreError, match=r"parquet is missing or damaged"):
        store.waveforms.series("A1")
    store.add(record_of(A1=VALUES))
    assert np.array_equal(store.waveforms.series("A1", T0 + 30 * SECOND).values, VALUES[3000:])


@pytest.mark.parametrize("span_s", [1, 900, 3000, 86400, 10 * 86400, 365 * 86400])
def test_an_envelope_is_the_extremes_of_the_samples_at_every_zoom(store, span_s):
    values = np.random.default_rng(2).normal(size=400_000).astype(np.float32).astype(float)
    values[1000:9000] = np.nan
    whole = record_of(0, 5.0, A1=values)
    store.add(whole.cut(150_003, 390_000))
    store.archive.seal()
    store.add(whole.cut(0, 150_003))
    store.archive.seal()
    store.add(whole.cut(390_000, 400_000))  # still in the journal
    found = store.waveforms.envelope("A1", T0, T0 + span_s * SECOND)
    assert 0 < len(found.times_ns) <= 1002
    times = T0 + np.arange(len(values)) * (SECOND // 5)
    for start, low, high in zip(found.times_ns, found.low, found.high, strict=True):
        inside = values[slice(*np.searchsorted(times, [start, start + max(found.step_ns, 1)]))]
        assert (low, high) == (np.nanmin(inside), np.nanmax(inside))
    assert found.high.max() >= np.nanmax(values[: 5 * span_s])


def test_retention_spares_what_is_not_analysed_and_makes_no_gap(store):
    for day in range(3):
        store.add(record_of(day * 86400, 1 / 60, A1=VALUES[day * 1440 :][:1440]))
    store.archive.seal()
    assert store.archive.expire(T0 + 2 * DAY) == 0
    store.database.run("DELETE FROM pending")
    assert store.archive.expire(T0 + 2 * DAY) == 2
    assert counts(store) == (4320 - 960 - 1440, 0)
    assert len(list((store.folder / "waveforms").iterdir())) == 2
    assert store.add(record_of(0, 1 / 60, A1=VALUES[:100])) == []
    assert len(store.waveforms.envelope("A1", T0, T0 + 600 * SECOND).low) == 10


@pytest.mark.parametrize(("kind", "deleted"), [("lock_in", 0), ("threshold", 0), ("silence", 1)])
def test_retention_spares_the_waveforms_of_an_exceedance(store, kind, deleted):
    store.add(record_of(0, 100, A1=VALUES))
    store.archive.seal()
    store.database.run("DELETE FROM pending")
    store.alerts.save(Alert("id", "rule", kind, "A1", T0, T0 + SECOND, 0.2, 0.1, "m/s^2", "sway", T0, T0))
    assert store.archive.expire(T0 + 2 * DAY) == deleted


def test_a_newer_format_is_refused_and_left_alone(tmp_path, run_shm):
    bridge = bridge_in(tmp_path, DECK, FOLDER)
    with own_store(bridge) as store:
        store.database.run("PRAGMA user_version = 99")
    before = (store.folder / "store.sqlite").read_bytes()
    for command in (["status"], ["alerts"], ["monitor", "--once"]):
        outcome = run_shm(*command, bridge.path)
        assert outcome.status == 2
        assert "format 99" in outcome.err
        assert "Upgrade" in outcome.err
    assert (store.folder / "store.sqlite").read_bytes() == before


def test_what_is_no_store_is_refused(tmp_path):
    bridge = bridge_in(tmp_path, DECK)
    with pytest.raises(NoStoreError):
        open_store(bridge)
    (tmp_path / "bridge.store").mkdir()
    other = sqlite3.connect(tmp_path / "bridge.store/store.sqlite")
    other.execute("CREATE TABLE theirs (x)")
    other.close()
    with pytest.raises(InputError, match="another program's"):
        open_store(bridge)
    (tmp_path / "bridge.store/store.sqlite").write_text("not a database" * 100)
    with pytest.raises(StoreError, match="damaged"):
        open_store(bridge)


def test_a_store_refuses_settings_that_would_mix_its_data(tmp_path):
    with own_store(bridge_in(tmp_path, DECK)) as store:
        store.add(record_of(A1=VALUES))
    (tmp_path / "other.toml").write_text('name = "Other"\n[monitor]\nstore = "bridge.store"\n')
    for bridge, cause in [
        (bridge_in(tmp_path, DECK, window="2 min"), "60 s long"),
        (bridge_in(tmp_path, '[sensors.A1]\nquantity = "strain"'), "holds acceleration"),
        (shm.load(tmp_path / "other.toml"), "belongs to 'Mill Creek'"),
    ]:
        with pytest.raises(InputError, match=cause), own_store(bridge):
            pass
    with own_store(bridge_in(tmp_path, DECK, name="Renamed")) as store:
        assert counts(store) == (6000, 0)


def test_a_packet_of_more_channels_than_one_statement_takes_lengthens_every_span(tmp_path):
    values = np.random.default_rng(0).normal(size=(900, 20))
    record = Record(tuple(Channel(f"C{n}", row, "acceleration") for n, row in enumerate(values)), 10.0, T0)
    with own_store(bridge_in(tmp_path, DECK, FOLDER)) as store:
        store.add(record.cut(0, 10))
        store.add(record.cut(10, 20))
        sensors = store.waveforms.sensors()
        assert {
            (sensors[name].samples, sensors[name].gaps, sensors[name].last_ns) for name in record.names
        } == {(20, 0, T0 + 1_900_000_000)}
        np.testing.assert_array_equal(store.waveforms.records(sensors=record.names)[0].to_array(), values.T)
