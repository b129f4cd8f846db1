import json
import shutil

import numpy as np
import pytest
from paho.mqtt.publish import multiple

from shm.monitor import read_status, run_monitor
from shm.monitor.intake import Intake
from shm.sources.messages import encode
from shm.store import StoreError, store_folder
from tests.monitoring import (
    DECK,
    FOLDER,
    bridge_in,
    mqtt_table,
    record_of,
    running,
    samples_of,
    shaking,
    stored,
)
from tests.servers import mosquitto, wait_for

VALUES = shaking(120)
PACKETS = [encode(record_of(A1=VALUES).cut(first, first + 10)) for first in range(0, 12_000, 10)]


def publish(broker, payloads):
    multiple([("bridge/deck", payload, 1, False) for payload in payloads], "127.0.0.1", broker.port)


@pytest.fixture
def broker(tmp_path):
    with mosquitto(tmp_path) as server:
        yield server


@pytest.fixture
def bridge(tmp_path, broker):
    bridge = bridge_in(tmp_path, DECK, FOLDER, mqtt_table(broker))
    run_monitor(bridge, once=True)  # from now on the broker keeps its messages
    return bridge


def test_nothing_is_lost_while_the_monitor_or_the_broker_is_away(bridge, broker):
    publish(broker, PACKETS[:100])
    broker.stop()
    with running(bridge):
        broker.start()
        wait_for(lambda: samples_of(bridge) == 1000)
        publish(broker, PACKETS[97:200])
        broker.stop()
        broker.start()
        publish(broker, PACKETS[200:300])
        wait_for(lambda: samples_of(bridge) == 3000)
    assert np.array_equal(stored(bridge), VALUES[:3000])
    assert read_status(bridge).sensors["A1"].gaps == 0


def test_what_could_not_be_stored_is_not_acknowledged(bridge, broker, monkeypatch):
    def full(*arguments):
        raise StoreError("the disk is full")

    publish(broker, PACKETS[:50])
    with monkeypatch.context() as patch:
        patch.setattr(Intake, "accept", full)
        assert any(
            "mqtt" in text and "disk is full" in text for text in run_monitor(bridge, once=True).warnings
        )
    assert run_monitor(bridge, once=True).samples == 500


def test_what_the_broker_drops_shows_as_a_gap(bridge, broker):
    publish(broker, PACKETS[:1100])  # it keeps a thousand
    run_monitor(bridge, once=True)
    publish(broker, PACKETS[1100:])
    run_monitor(bridge, once=True)
    sensor = read_status(bridge).sensors["A1"]
    assert (sensor.samples, sensor.gaps) == (11_000, 1)


def test_an_unreadable_message_is_kept_and_blocks_nothing(bridge, broker):
    misnamed = PACKETS[1].replace(b"A1", b"Z9")
    undated = json.dumps(json.loads(PACKETS[2]) | {"start": "1960-01-01"}).encode()
    publish(broker, [PACKETS[0], b"\x00\xff\x01", misnamed, undated, PACKETS[3]])
    assert run_monitor(bridge, once=True).samples == 20
    kept = {(store_folder(bridge) / one.name).read_bytes(): one for one in read_status(bridge).set_aside}
    assert kept.keys() == {b"\x00\xff\x01", misnamed, undated}
    assert "on bridge/deck" in kept[misnamed].reason

    shutil.copy(store_folder(bridge) / kept[misnamed].name, bridge.folder / "incoming")
    mended = bridge_in(bridge.folder, DECK + 'columns = ["Z9"]', FOLDER)
    assert run_monitor(mended, once=True).samples == 10


def test_a_login_comes_from_the_environment_and_is_never_shown(tmp_path, monkeypatch, run_shm):
    with mosquitto(tmp_path, login=("logger", "right-password")) as broker:
        bridge = bridge_in(
            tmp_path, DECK, mqtt_table(broker, 'username = "logger"\npassword_env = "SHM_TEST_WORD"')
        )
        outcome = run_shm("monitor", bridge.path, "--once")
        assert (outcome.status, "SHM_TEST_WORD is not set" in outcome.err) == (2, True)
        monkeypatch.setenv("SHM_TEST_WORD", "wrong-password")
        outcome = run_shm("monitor", bridge.path, "--once")
        assert ("the broker refused" in outcome.err, "wrong-password" in outcome.err) == (True, False)
        monkeypatch.setenv("SHM_TEST_WORD", "right-password")
        assert run_shm("monitor", bridge.path, "--once", "--json").json["warnings"] == []


def test_an_earlier_topic_brings_no_samples_of_another_bridge(tmp_path, broker):
    table = mqtt_table(broker, 'client_id = "mine"')
    run_monitor(bridge_in(tmp_path, DECK, table), once=True)
    publish(broker, PACKETS[:3])
    moved = bridge_in(tmp_path, DECK, table.replace("bridge/#", "other/#"))
    summary = run_monitor(moved, once=True)
    assert (summary.samples, "are ignored" in summary.warnings[0]) == (0, True)
    publish(broker, PACKETS[3:6])
    assert run_monitor(moved, once=True).warnings == ()  # it has unsubscribed


def test_the_session_of_an_earlier_topic_is_ended(tmp_path, broker):
    for topic in ("bridge/#", "other/#"):
        run_monitor(bridge_in(tmp_path, DECK, mqtt_table(broker).replace("bridge/#", topic)), once=True)
    publish(broker, PACKETS[:3])
    assert run_monitor(bridge_in(tmp_path, DECK, mqtt_table(broker)), once=True).samples == 0


def test_a_broker_that_grants_only_qos_0_is_told(tmp_path):
    with mosquitto(tmp_path, more=["max_qos 0"]) as broker:
        (warning,) = run_monitor(bridge_in(tmp_path, DECK, mqtt_table(broker)), once=True).warnings
    assert "only QoS 0" in warning
