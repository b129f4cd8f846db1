"""How far an update has come, from the stage that it reports."""

#: The start of each stage's name, and its usual share of the time, as measured on the real load tests.
_SHARES = {
    "Reading": 0.03,
    "Measuring": 0.03,
    "Identifying": 0.08,
    "Building": 0.05,
    "Fitting": 0.30,
    "Training the surrogate, round 1": 0.06,
    "Training": 0.06,
    "Sampling": 0.08,
    "Checking": 0.11,
    "Predicting": 0.12,
    "Writing": 0.08,
}


def share_done(stage: str, fraction: float) -> float:
    done = 0.0
    for name, share in _SHARES.items():
        if stage.startswith(name):
            return done + share * fraction
        done += share
    return 0.0
