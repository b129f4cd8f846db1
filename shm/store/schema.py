"""The tables of a store. A change to them needs a new FORMAT and an entry in UPGRADES.

Times are UTC nanoseconds since 1970, values are in SI, and NULL is a missing number.
Key columns come first: otherwise SQLite 3.40's integrity check reports NULLs that are not there.

- sensors, spans: each sensor's counts, and its stretches without a gap.
- journal, conflicts: new samples, and those in quarantine, as evenly spaced little-endian doubles with NaN
  for a missing one. The journal is sealed into Parquet every ten minutes or 30 MB, and at shutdown.
- blind: the stretches in which a sensor had a fault.
- files, chunks: which row group of which file holds a sensor's range.
- envelopes: least and greatest values, laid out as `envelopes` describes.
- pending, windows, window_warnings: windows to analyse, and those analysed, with temperature and chart.
- sensor_windows, sensor_days, crossings: health, comfort, crossings and fatigue.
- rainflow: each window's closed cycles and its residue.
- tracks, mode_windows, mode_days, shapes, local_modes: tracked modes, and which live on one sensor. A mode
  stored before format 3 is not marked as local until its window is analysed again.
- alerts, alert_links, subscriptions, outbox: the alert log with its incidents, and what is still to be sent.
- positions, set_aside, notes: where each source stopped, what it could not read, and warnings.
- state, checkpoints: as JSON, the tracker, the drift model, the chart, the running rainflow count and each
  sensor's past.
"""

FORMAT = 3
#: "SHMB", in the database's header.
APPLICATION_ID = 0x53484D42
# Formats 2 and 3 only add tables, so a monitor of an older release that is still running is not disturbed.
_ADDED_IN_2 = (
    """CREATE TABLE blind (
    sensor INTEGER NOT NULL, fault TEXT NOT NULL, last_ns INTEGER NOT NULL, first_ns INTEGER NOT NULL
)""",
    "CREATE INDEX blind_by_sensor ON blind (sensor, last_ns)",
    "CREATE INDEX blind_by_time ON blind (last_ns)",
    """CREATE TABLE alert_links (
    alert TEXT PRIMARY KEY, incident TEXT, anchor_ns INTEGER, told REAL, told_ns INTEGER
)""",
    "CREATE INDEX alerts_by_incident ON alert_links (incident)",
)
_ADDED_IN_3 = (
    """CREATE TABLE local_modes (
    start_ns INTEGER NOT NULL, label TEXT NOT NULL, PRIMARY KEY (start_ns, label)
) WITHOUT ROWID""",
)
#: The statements that take a store from each older format to the next.
UPGRADES: dict[int, tuple[str, ...]] = {1: _ADDED_IN_2, 2: _ADDED_IN_3}

_SENSOR_RESULTS = """
    sensor INTEGER NOT NULL, start_ns INTEGER NOT NULL,
    samples INTEGER NOT NULL, measured_s REAL NOT NULL, faulty INTEGER NOT NULL,
    minimum REAL, maximum REAL, mean REAL,
    peak REAL, weighted_rms REAL, mtvv REAL, vdv REAL, peak_velocity REAL,
    crossings INTEGER NOT NULL, impact_factors INTEGER NOT NULL, impact_mean REAL, impact_max REAL,
    cycles REAL, cubed_sum REAL, max_range REAL"""
_MODE_RESULTS = """
    label TEXT NOT NULL, start_ns INTEGER NOT NULL, windows INTEGER NOT NULL DEFAULT 1,
    frequency_hz REAL NOT NULL, frequency_sd_hz REAL, damping_ratio REAL, damping_sd REAL,
    corrected_hz REAL, shift REAL"""

TABLES = f"""
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE positions (
    source TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (source, key)
) WITHOUT ROWID;
CREATE TABLE set_aside (
    source TEXT NOT NULL, name TEXT NOT NULL, time_ns INTEGER NOT NULL, reason TEXT NOT NULL,
    PRIMARY KEY (source, name)
) WITHOUT ROWID;
CREATE TABLE notes (
    topic TEXT PRIMARY KEY, text TEXT NOT NULL, time_ns INTEGER NOT NULL, count INTEGER NOT NULL
) WITHOUT ROWID;

CREATE TABLE sensors (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, quantity TEXT NOT NULL, rate_hz REAL,
    samples INTEGER NOT NULL DEFAULT 0, spans INTEGER NOT NULL DEFAULT 0, arrived_ns INTEGER NOT NULL
);
CREATE TABLE spans (
    sensor INTEGER NOT NULL, first_ns INTEGER NOT NULL, last_ns INTEGER NOT NULL, step_ns INTEGER NOT NULL,
    PRIMARY KEY (sensor, first_ns)
) WITHOUT ROWID;
CREATE TABLE journal (
    id INTEGER PRIMARY KEY AUTOINCREMENT, sensor INTEGER NOT NULL, first_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL, rate_hz REAL NOT NULL, samples BLOB NOT NULL
);
CREATE INDEX journal_by_time ON journal (last_ns, sensor, first_ns);
CREATE TABLE conflicts (
    sensor INTEGER NOT NULL, first_ns INTEGER NOT NULL, digest TEXT NOT NULL, rate_hz REAL NOT NULL,
    samples BLOB NOT NULL, UNIQUE (sensor, first_ns, digest)
);
CREATE TABLE files (
    id INTEGER PRIMARY KEY, path TEXT NOT NULL UNIQUE, first_ns INTEGER NOT NULL, last_ns INTEGER NOT NULL
);
CREATE TABLE chunks (
    sensor INTEGER NOT NULL, first_ns INTEGER NOT NULL, file INTEGER NOT NULL, row_group INTEGER NOT NULL,
    last_ns INTEGER NOT NULL, rate_hz REAL NOT NULL, samples INTEGER NOT NULL,
    PRIMARY KEY (sensor, first_ns, file, row_group)
) WITHOUT ROWID;
CREATE TABLE envelopes (
    sensor INTEGER NOT NULL, step_s INTEGER NOT NULL, tile INTEGER NOT NULL, extremes BLOB NOT NULL,
    PRIMARY KEY (sensor, step_s, tile)
) WITHOUT ROWID;

CREATE TABLE pending (start_ns INTEGER PRIMARY KEY, revision INTEGER NOT NULL, touched_ns INTEGER NOT NULL);
CREATE TABLE windows (
    start_ns INTEGER PRIMARY KEY, end_ns INTEGER NOT NULL, analyses INTEGER NOT NULL, temperature_c REAL,
    statistic REAL, alarm INTEGER NOT NULL DEFAULT 0, chart_note TEXT
);
CREATE TABLE window_warnings (start_ns INTEGER PRIMARY KEY, warnings TEXT NOT NULL);
CREATE TABLE sensor_windows (
    {_SENSOR_RESULTS}, faults TEXT NOT NULL, PRIMARY KEY (sensor, start_ns)
) WITHOUT ROWID;
CREATE TABLE sensor_days ({_SENSOR_RESULTS}, PRIMARY KEY (sensor, start_ns)) WITHOUT ROWID;
CREATE TABLE rainflow (
    start_ns INTEGER NOT NULL, sensor INTEGER NOT NULL, gate REAL NOT NULL, cycles REAL NOT NULL,
    cubed_sum REAL NOT NULL, max_range REAL NOT NULL, residue BLOB NOT NULL, PRIMARY KEY (start_ns, sensor)
) WITHOUT ROWID;
CREATE TABLE tracks (label TEXT PRIMARY KEY);
CREATE TABLE mode_windows ({_MODE_RESULTS}, PRIMARY KEY (label, start_ns)) WITHOUT ROWID;
CREATE TABLE mode_days ({_MODE_RESULTS}, PRIMARY KEY (label, start_ns)) WITHOUT ROWID;
CREATE TABLE shapes (
    start_ns INTEGER NOT NULL, label TEXT NOT NULL, complexity REAL, method TEXT NOT NULL,
    components BLOB NOT NULL, PRIMARY KEY (start_ns, label)
) WITHOUT ROWID;
CREATE TABLE crossings (
    sensor INTEGER NOT NULL, time_ns INTEGER NOT NULL, duration_s REAL NOT NULL, peak REAL, static_peak REAL,
    impact_factor REAL, PRIMARY KEY (sensor, time_ns)
) WITHOUT ROWID;
CREATE TABLE checkpoints (start_ns INTEGER PRIMARY KEY, state TEXT NOT NULL);

CREATE TABLE alerts (
    id TEXT PRIMARY KEY, rule TEXT NOT NULL, kind TEXT NOT NULL, sensor TEXT, start_ns INTEGER NOT NULL,
    last_ns INTEGER NOT NULL, value REAL, "limit" REAL, unit TEXT NOT NULL, detail TEXT NOT NULL,
    raised_ns INTEGER NOT NULL, noticed_ns INTEGER NOT NULL, cleared_ns INTEGER, acknowledged_ns INTEGER,
    acknowledged_by TEXT
);
CREATE INDEX alerts_by_time ON alerts (start_ns);
CREATE INDEX alerts_by_raising ON alerts (raised_ns);
CREATE INDEX alerts_by_rule ON alerts (rule, sensor, last_ns);
CREATE INDEX open_alerts ON alerts (rule, sensor) WHERE cleared_ns IS NULL;
CREATE INDEX unseen_alerts ON alerts (start_ns) WHERE acknowledged_ns IS NULL;
CREATE TABLE subscriptions (destination TEXT NOT NULL, event TEXT NOT NULL, rule TEXT);
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT, destination TEXT NOT NULL, event TEXT NOT NULL,
    subject TEXT NOT NULL, refusals INTEGER NOT NULL DEFAULT 0, error TEXT,
    UNIQUE (destination, event, subject)
);
CREATE INDEX outbox_in_order ON outbox (destination, refusals, id);
{";".join(_ADDED_IN_2 + _ADDED_IN_3)}
"""
