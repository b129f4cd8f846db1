"""Low modes that accelerometers hide.

An acceleration weighs each mode by its frequency squared, and feels the vehicle long after it has left. By
the time that it rings freely, a well-damped first mode has faded, though it is the strongest in the strains.
The next mode would then pass for the first.
"""

from dataclasses import replace

from shm.modal.decay import settings
from shm.modal.results import ModalResult
from shm.modal.signals import Signals


def without_accelerometers(signals: Signals | None) -> Signals | None:
    """The other channels of known quantity, if there are both kinds."""
    if signals is None or "acceleration" not in signals.quantities:
        return None
    pairs = zip(signals.names, signals.quantities, strict=True)
    others: dict[str, str | None] = {name: kind for name, kind in pairs if kind not in ("acceleration", None)}
    return signals.on_channels(others) if others else None


def with_lower_modes(result: ModalResult, apart: ModalResult) -> ModalResult:
    """The result with the modes of `apart` that lie clear below its own."""
    lowest = result.modes[0]
    lower = [
        mode
        for mode in apart.modes
        if 1 - mode.frequency_hz / lowest.frequency_hz
        > max(mode.damping_ratio, lowest.damping_ratio, settings.LEAST_WIDTH)
    ]
    warnings = (
        f"The mode at {mode.frequency_hz:.3g} Hz shows only with the accelerometers left out, so its shape "
        "has no values for them."
        for mode in lower
    )
    return replace(result, modes=(*lower, *result.modes), warnings=(*result.warnings, *warnings))
