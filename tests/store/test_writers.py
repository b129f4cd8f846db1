"""With SQLite's WAL-reset bug, no writer may start while another's commit may still be checkpointing."""

import threading
from contextlib import closing

import pytest

from shm.store import database
from shm.store.database import Database


@pytest.mark.parametrize("has_bug", [True, False])
def test_a_writer_waits_beyond_anothers_commit_only_where_sqlite_has_the_bug(tmp_path, monkeypatch, has_bug):
    monkeypatch.setattr(database, "_HAS_WAL_RESET_BUG", has_bug)
    with (
        closing(Database(tmp_path, create=True)) as first,
        closing(Database(tmp_path, create=False)) as other,
    ):
        writer = threading.Thread(target=other.put, args=("key", 1))
        with first._among_processes():  # as in a checkpoint: SQLite's own lock is free
            writer.start()
            writer.join(0.5 if has_bug else 30)
            assert first.get("key") == (None if has_bug else 1)
        writer.join()
        assert first.get("key") == 1
