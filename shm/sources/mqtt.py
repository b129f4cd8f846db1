"""MQTT at QoS 1 in a lasting session. The broker is told of a message only once it is stored.

The protocol is MQTT 3.1.1. A message on a topic outside `topic` is ignored. When `topic` changes, the old
subscription or session is ended, with whatever still waits in it. A broker that grants only QoS 0 gets a
warning.
"""

import re
import threading
import time
from typing import Any

from shm.config import Bridge
from shm.config.monitoring.sources import MqttSource
from shm.errors import InputError, ShmError
from shm.readers import options_of
from shm.records import Record
from shm.sources.base import Sink, reason_of
from shm.sources.messages import MESSAGE_BYTES, SensorMap, check_dates, sensors_in
from shm.sources.secrets import secret
from shm.times import SECOND

_KEEPALIVE_S = 20
#: With `once`, a broker that sends nothing for so long has nothing left.
_DRAINED_S = 1.0
_BATCH = 200


def new_client(bridge: Bridge, table: MqttSource, **settings: Any) -> Any:
    """A paho client with the table's credentials, not yet connected."""
    from paho.mqtt.client import CallbackAPIVersion, Client

    client = Client(CallbackAPIVersion.VERSION2, **settings)
    if table.username is not None:
        client.username_pw_set(table.username, secret(table.password_env))
    if table.tls:
        client.tls_set(table.ca_file and str(bridge.data_path(table.ca_file)))
    return client


class MqttFeed:
    def __init__(self, bridge: Bridge, table: MqttSource, client_id: str) -> None:
        self.name = f"mqtt {table.host}:{table.broker_port} {table.topic}"
        self._bridge, self._table, self._client_id = bridge, table, table.client_id or client_id
        self._filter = re.sub(r"^\$(share/[^/]+|queue)/", "", table.topic)
        self._options, self._map = options_of(bridge, table), SensorMap(bridge)
        secret(table.password_env)

    def run(self, sink: Sink, stop: threading.Event, once: bool) -> None:
        inbox: list[Any] = []
        answers: list[Any] = []
        client = new_client(
            self._bridge, self._table, client_id=self._client_id, clean_session=False, manual_ack=True
        )
        client.on_message = lambda client, data, message: inbox.append(message)
        client.on_connect = lambda client, data, flags, code, properties: answers.append(code)
        client.on_subscribe = lambda client, data, number, codes, properties: answers.extend(codes)
        started_ns, heard = time.time_ns(), time.monotonic()
        try:
            client.connect(self._table.host, self._table.broker_port, _KEEPALIVE_S)
            earlier = self._end_earlier_session(client, sink)
            client.subscribe(self._table.topic, qos=1)
            while not stop.is_set():
                failure = _receive(client, inbox)
                for code in answers:
                    if code.is_failure:
                        raise ShmError(f"the broker refused: {code}. Check the username, password and topic.")
                if failure:
                    raise ShmError("the connection to the broker was lost")
                if len(answers) < 2:
                    heard = time.monotonic()
                else:
                    sink.report(None)
                    if earlier != [self._client_id, self._table.topic]:
                        sink.remember(self._session_key, earlier := [self._client_id, self._table.topic])
                    if answers[1].value == 0:
                        sink.warn(
                            "the broker grants only QoS 0, so it keeps nothing while the monitor is away."
                        )
                if inbox:
                    records = self._store(sink, inbox)
                    for message in inbox:
                        client.ack(message.mid, message.qos)
                    inbox.clear()
                    heard = time.monotonic()
                    # A logger that goes on sending would keep `once` for ever.
                    if once and any(
                        started_ns < (r.start_ns or 0) < time.time_ns() + 60 * SECOND for r in records
                    ):
                        return
                elif once and time.monotonic() - heard > _DRAINED_S:
                    return
        finally:
            client.disconnect()
            if connection := client.socket():
                connection.close()

    @property
    def _session_key(self) -> str:
        """It outlasts a change of the topic: the broker, and the table's place among those on that broker."""
        place = self._table.host, self._table.broker_port
        tables = [
            t for t in self._bridge.sources if isinstance(t, MqttSource) and (t.host, t.broker_port) == place
        ]
        return f"mqtt session {place[0]}:{place[1]} {tables.index(self._table)}"

    def _end_earlier_session(self, client: Any, sink: Sink) -> list[str] | None:
        """A lasting session keeps its subscriptions, and one that nobody reads fills the broker."""
        earlier = sink.recall(self._session_key)
        topics = {table.topic for table in self._bridge.sources if isinstance(table, MqttSource)}
        if earlier and earlier[1] not in topics:
            if earlier[0] == self._client_id:
                client.unsubscribe(earlier[1])
            elif re.fullmatch("shm[0-9a-f]{20}", earlier[0]):  # a name that the user chose may be in use
                _discard_session(self._bridge, self._table, earlier[0])
        return earlier

    def _store(self, sink: Sink, messages: list[Any]) -> list[Record]:
        """Store the messages in one commit, or if the store refuses one of them, each by itself."""
        from paho.mqtt.client import topic_matches_sub

        records, readable = [], []
        for message in messages:
            if not topic_matches_sub(self._filter, message.topic):
                sink.warn(f"messages on {message.topic} are ignored: they come from an earlier subscription.")
                continue
            try:
                records += (
                    sensors_in(message.payload, self._options, self._map, sink) if message.payload else []
                )
                readable.append(message)
            except OSError:
                raise
            except Exception as error:  # it would come again and again, and block all that follows
                _refuse(sink, message, error)
        try:
            sink.accept(records)
            check_dates(records)
        except InputError as error:
            if len(readable) == 1:
                _refuse(sink, readable[0], error)
                return []
            return [record for message in readable for record in self._store(sink, [message])]
        return records


def _discard_session(bridge: Bridge, table: MqttSource, client_id: str) -> None:
    client = new_client(bridge, table, client_id=client_id, clean_session=True)
    client.connect(table.host, table.broker_port, _KEEPALIVE_S)
    deadline = time.monotonic() + _KEEPALIVE_S
    while not (client.is_connected() or client.loop(0.1) or time.monotonic() > deadline):
        pass
    client.disconnect()


def _refuse(sink: Sink, message: Any, error: Exception) -> None:
    sink.refuse_message(message.payload, f"on {message.topic}: {reason_of(error)}")


def _receive(client: Any, inbox: list[Any]) -> int:
    """Wait a moment for a message, and take those that are right behind it. Returns paho's error code."""
    failure, count = client.loop(0.1), 0
    while not failure and count < len(inbox) < _BATCH:
        count = len(inbox)
        if sum(len(message.payload) for message in inbox) > MESSAGE_BYTES:
            break
        failure = client.loop(0)
    return failure
