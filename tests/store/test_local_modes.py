"""A mode that lives on one sensor must not come back from the store as a mode of the deck."""

from dataclasses import replace

from shm.modal import Mode
from shm.monitor.model_job import mean_modes
from shm.store import open_store, own_store
from shm.store.history import TrackedMode
from shm.store.windows import WindowResult
from shm.times import SECOND
from tests.monitoring import DECK, FOLDER, T0, bridge_in

OF_DECK = Mode(3.0, 0.01, 0.02, 0.002, {"A1": 1.0})
OF_BRACKET = replace(OF_DECK, frequency_hz=21.0, local=True)
WINDOW = WindowResult(T0, T0 + 60 * SECOND)


def test_the_mark_is_kept_and_follows_a_new_analysis(tmp_path):
    with own_store(bridge_in(tmp_path, DECK, FOLDER)) as store:
        store.windows.save(WINDOW, {"mode_1": OF_DECK, "mode_2": OF_BRACKET})
        assert [tracked.mode for tracked in store.history.tracked_modes()] == [OF_DECK, OF_BRACKET]
        store.windows.save(WINDOW, {"mode_2": replace(OF_BRACKET, local=False)})
        assert [tracked.mode.local for tracked in store.history.tracked_modes()] == [False]


def test_a_store_of_format_2_keeps_its_modes(tmp_path):
    with own_store(bridge := bridge_in(tmp_path, DECK, FOLDER)) as store:
        store.windows.save(WINDOW, {"mode_1": OF_DECK})
        store.database.run("DROP TABLE local_modes")
        store.database.run("PRAGMA user_version = 2")
    with open_store(bridge) as store:
        assert [tracked.mode for tracked in store.history.tracked_modes()] == [OF_DECK]


def test_an_update_gets_the_mark_that_most_windows_gave():
    marks = {"mode_1": [False, False, True], "mode_2": [True, True, False]}
    sightings = [
        TrackedMode(label, T0 + window, replace(OF_DECK, local=is_local), hertz, 0.0)
        for hertz, (label, seen) in zip((3.0, 21.0), marks.items(), strict=True)
        for window, is_local in enumerate(seen)
    ]
    assert [mode.local for mode in mean_modes(sightings).modes] == [False, True]
