import gzip
import json
import socket

import numpy as np
import pytest
import requests

from shm.errors import InputError
from shm.monitor import read_status
from shm.sources.messages import MESSAGE_BYTES, decode
from tests.monitoring import DECK, T0, bridge_in, csv_of, http_table, running, samples_of, stored
from tests.servers import free_port, is_listening, wait_for

TOKEN = "a-long-secret-token"
PACKET = {"start": "2026-03-02T08:00:00Z", "rate": 100, "channels": {"A1": [0.5, None, 1]}}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    port = free_port()
    bridge = bridge_in(tmp_path_factory.mktemp("http"), DECK, http_table(port))

    def post(content, token=TOKEN, path="/ingest"):
        content = content if isinstance(content, bytes) else json.dumps(content)
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return requests.post(f"http://127.0.0.1:{port}{path}", content, headers=headers, timeout=30)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SHM_TEST_TOKEN", TOKEN)
        with running(bridge):
            wait_for(lambda: is_listening(port))
            yield bridge, port, post


def test_a_message_is_stored_before_it_is_answered_and_only_once(service):
    bridge, _, post = service
    assert [post(PACKET).json() for _ in range(2)] == [{"stored": 2}, {"stored": 0}]
    assert stored(bridge).tolist() == [0.5, 1]
    assert post(gzip.compress(csv_of(1, A1=[1.0, 2.0, 3.0]).encode())).json() == {"stored": 3}


@pytest.mark.parametrize(
    ("content", "options", "status", "cause"),
    [
        (PACKET, {"token": None}, 401, "Bearer"),
        (PACKET, {"token": "another"}, 401, "Bearer"),
        (PACKET, {"path": "/"}, 404, "/ingest"),
        (b"{", {}, 400, "not valid JSON"),
        (b"", {}, 400, ""),
        (PACKET | {"channels": {"A11": [1]}}, {}, 400, "no column 'A1'"),
        (PACKET | {"units": {"A1": "microstrain"}}, {}, 400, "not a unit of acceleration"),
        (PACKET | {"start": "1969-01-01"}, {}, 400, "before 1970"),
        (b"0" * (MESSAGE_BYTES + 1), {}, 413, "16 MB"),
        (gzip.compress(b"0" * 2**27, 1), {}, 413, "unpacks"),
    ],
    ids=lambda value: str(value)[:12] if isinstance(value, int | str) else "",
)
def test_a_bad_request_is_told_why_and_stores_nothing(service, content, options, status, cause):
    bridge, _, post = service
    before, answer = samples_of(bridge), post(content, **options)
    assert (answer.status_code, cause in answer.json()["error"]) == (status, True), answer.text
    assert samples_of(bridge) == before


def test_a_logger_that_stalls_or_hangs_up_holds_up_no_other(service):
    bridge, port, post = service
    content = csv_of(50, A1=np.arange(100.0)).encode()
    head = f"POST /ingest HTTP/1.1\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: {len(content)}\r\n\r\n"
    before = samples_of(bridge)
    with socket.create_connection(("127.0.0.1", port)) as logger:
        logger.sendall(head.encode() + content[:-50])
        assert post(PACKET | {"start": "2026-03-02T09:00:00Z"}).ok
        logger.shutdown(socket.SHUT_WR)
        assert logger.recv(100).startswith(b"HTTP/1.1 503")
    assert samples_of(bridge) == before + 2
    assert any("cut short" in warning for warning in read_status(bridge).warnings)


@pytest.mark.parametrize("start", [T0, T0 // 1000, T0 // 10**6, T0 // 10**9, T0 / 1e9, "2026-03-02T09:00:00"])
def test_a_time_may_be_in_any_usual_form(start):
    content = json.dumps({"time": start, "logger": "north", "T1": 12.5}).encode()
    (record,) = decode(content, {"rate": 0.1, "timezone": "Europe/Berlin"})
    assert (record.start_ns, record.names, record["T1"].values.tolist()) == (T0, ("T1",), [12.5])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"start": None}, "no start time"),
        ({"start": 5e10}, "not a time"),
        ({"start": "2026-10-25T02:30:00"}, "clocks change"),
        ({"rate": None}, "no sample rate"),
        ({"rate": "fast"}, "not a number"),
        ({"channels": {"A1": ["1,5"]}}, "other than numbers"),
        ({"channels": {"A1": [[1, 2]]}}, "other than numbers"),
        ({"channels": {"A1": [1], "A2": [1, 2]}}, "differ in length"),
        ({"channels": {str(n): [1] for n in range(4097)}}, "over the limit"),
    ],
)
def test_a_doubtful_message_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        decode(json.dumps(PACKET | change).encode(), {"timezone": "Europe/Berlin"})
