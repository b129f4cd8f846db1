"""Modes from records, with no setting needed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Literal, Unpack, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from shm.errors import InputError, listed, suggest
from shm.modal import settings
from shm.modal.decay.cross_check import cross_checked
from shm.modal.decay.events import find_events, is_still_forced, ringing
from shm.modal.decay.identify import identify_decays
from shm.modal.decay.low_modes import with_lower_modes, without_accelerometers
from shm.modal.fdd import identify_by_decomposition
from shm.modal.merging import merge_setups
from shm.modal.results import ModalResult
from shm.modal.screening import drifting, screen
from shm.modal.settings import TOP
from shm.modal.shapes import local_channel
from shm.modal.signals import Signals
from shm.modal.spectra import singular_spectrum
from shm.modal.ssi.ambient import identify_ambient
from shm.readers.memory import Data
from shm.readers.options import ReadOptions
from shm.readers.reading import as_record, each_of
from shm.records import Floats, Record
from shm.units import optional_si

Excitation = Literal["auto", "ambient", "transient"]
Method = Literal["ssi", "efdd", "fdd"]
#: Signals of one rate and one set of channels, and whether they are free decays.
Groups = list[tuple[bool, list[Signals]]]
_FORCED = "the vibration is still being forced while it fades, as in an earthquake"


def identify_modes(
    records: "Data | Iterable[Data]",
    *,
    fmin: float | str | None = None,
    fmax: float | str | None = None,
    excitation: Excitation | Sequence[Excitation] = "auto",
    method: Method = "ssi",
    **options: Unpack[ReadOptions],
) -> ModalResult:
    """The modes of a bridge between `fmin` and `fmax` hertz, pooled over the records.

    Of a record with a crossing or an impact, only the free vibration after it is used. Any other record
    counts as ambient; `excitation` overrides that choice, for all records or for each. Records with
    different channels are joined through those that they share. The methods "efdd" and "fdd" are second
    opinions, and give no variances. If there are no modes, a warning says why.

    A record may also be a path, a DataFrame or an ObsPy stream, with the `options` of `read`.
    """
    records = [as_record(each, **options) for each in each_of(records)]
    kinds = [excitation] * len(records) if isinstance(excitation, str) else list(excitation)
    if len(kinds) != len(records):
        raise InputError(
            f"there are {len(kinds)} for {len(records)} records", "Give one each.", place="excitation"
        )
    for name, value, choices in [("method", method, Method), *(("excitation", k, Excitation) for k in kinds)]:
        if value not in get_args(choices):
            raise InputError(f"'{value}' is not known", suggest(str(value), get_args(choices)), place=name)
    low, high = _frequency_range(records, optional_si(fmin, "Hz"), optional_si(fmax, "Hz"))
    # The matrices are small: more threads would only spin.
    with threadpool_limits(1):
        screened = [screen(record) for record in records]
        groups, warnings = _prepare(records, screened, high, kinds, is_retry=False)
        result = _identify_all(groups, low, high, method)
        if not result.modes and "auto" in kinds:
            others, other_warnings = _prepare(records, screened, high, kinds, is_retry=True)
            is_different = [kind for kind, _ in others] != [kind for kind, _ in groups]
            if is_different and (retried := _identify_all(others, low, high, method)).modes:
                result, warnings = retried, other_warnings
        if result.modes and method == "ssi" and any(is_decay for is_decay, _ in groups):
            fewer = [(without_accelerometers(signals), list[str]()) for signals, _ in screened]
            decays = [group for group in _prepare(records, fewer, high, kinds, is_retry=False)[0] if group[0]]
            result = with_lower_modes(result, _identify_all(decays, low, high, method))
    result = _with_local_modes(result, records)
    warnings += result.warnings
    if silent := result.silent_channels:
        warnings.append(
            f"{listed(list(silent))}: no mode shows. Such a sensor is either dead and records only noise, "
            "or stands at a support."
        )
    if skewed := [
        f"{mode.frequency_hz:.3g}" for mode in result.modes if mode.complexity > settings.MOST_COMPLEXITY
    ]:
        warnings.append(
            f"At {listed(skewed)} Hz the channels are far out of phase, as when their clocks differ or two "
            "modes blend, so the signs in those shapes are uncertain."
        )
    if result.harmonics_hz:
        tones = ", ".join(f"{tone:.4g}" for tone in result.harmonics_hz)
        warnings.append(f"Steady tones at {tones} Hz, as from machinery, are harmonics and not modes.")
    if not result.modes:
        warnings.append(f"No mode was identified: {_why_none(result, groups)}")
    return replace(result, warnings=tuple(warnings))


def _with_local_modes(result: ModalResult, records: Sequence[Record]) -> ModalResult:
    quantities = {channel.name: channel.quantity for record in records for channel in record.channels}
    homes = [(mode, local_channel(mode, quantities, result.channel_scales)) for mode in result.modes]
    warnings = [
        f"The mode at {mode.frequency_hz:.4g} Hz appears on {name} alone, so it is marked as local: it "
        "belongs to one member, or to the sensor's mounting."
        for mode, name in homes
        if name
    ]
    modes = tuple(replace(mode, local=name is not None) for mode, name in homes)
    return replace(result, modes=modes, warnings=(*result.warnings, *warnings))


def _frequency_range(
    records: Sequence[Record], fmin: float | None, fmax: float | None
) -> tuple[float, float]:
    """The frequencies to search, checked against the records."""
    if not records:
        raise InputError("there are no records to identify modes from", "Give at least one.")
    low = settings.DEFAULT_FMIN if fmin is None else fmin
    high = max(settings.DEFAULT_FMAX, settings.LEAST_BAND_RATIO * low) if fmax is None else fmax
    if not 0 <= low < high:
        raise InputError(f"there are no frequencies from {low:g} to {high:g} Hz", "Give 0 <= fmin < fmax.")
    highest = TOP * max(record.sample_rate_hz for record in records)
    if fmin is not None and low >= highest:
        raise InputError(
            f"fmin is {low:g} Hz, and the sample rate shows modes only up to {highest:g} Hz",
            "Lower fmin, or check the sample rate.",
        )
    return low, min(high, highest)


def _prepare(
    records: Sequence[Record],
    screened: list[tuple[Signals | None, list[str]]],
    fmax: float,
    kinds: Sequence[Excitation],
    *,
    is_retry: bool,
) -> tuple[Groups, list[str]]:
    """The signals in groups that can be analysed together, and the faults found."""
    groups: Groups = []
    sources: dict[str, list[str]] = defaultdict(list)
    for index, (signals, faults) in enumerate(screened):
        if signals is not None:
            is_decay, parts, notes = _free_or_ambient(signals, fmax, kinds[index], is_retry)
            faults = [*faults, *notes]
            for part in parts:
                _add(groups, is_decay, part)
        for fault in faults:
            sources[fault].append(PurePath(records[index].source).name or f"record {index + 1}")
    warnings = []
    for fault, names in sources.items():
        more = f" and {len(names) - 1} more" if len(names) > 1 else ""
        is_named = len(records) > 1 or records[0].source
        warnings.append(f"{names[0]}{more}: {fault}" if is_named else fault)
    return [(is_decay, _on_same_channels(group)) for is_decay, group in groups], warnings


def _free_or_ambient(
    signals: Signals, fmax: float, excitation: Excitation, is_retry: bool
) -> tuple[bool, list[Signals], list[str]]:
    """Whether to use a record's decays, the parts to use, and notes. A retry makes the other close choice.

    Under "auto", a record of up to `LONGEST_TEST_S` is transient if a channel shows a load's weight, or if it
    holds one or two sudden events. A short record with a weight in it is never taken as ambient, even in a
    retry.
    """
    is_short = signals.duration_s <= settings.LONGEST_TEST_S
    if excitation == "transient" or (excitation == "auto" and (is_short or is_retry)):
        events = find_events(signals, fmax)
        is_loaded = events.loaded.any()
        is_forced = events.is_transient and not is_loaded and is_still_forced(signals, events)
        if is_forced and excitation == "auto":
            return False, [signals], [f"{_FORCED}, so all of it was used as ambient vibration."]
        if excitation == "transient" or is_loaded or (events.is_transient and is_short != is_retry):
            decays = ringing(signals, events)
            if not decays:
                return (
                    True,
                    [],
                    ["the record ends too soon after the crossing or impact to show free vibration."],
                )
            unsure = (
                "no channel shows the static effect of a load, so the start of the free vibration was "
                "estimated from the vibration alone."
            )
            if is_forced:
                unsure = (
                    f"{_FORCED}. Fitted as a free decay it can give false modes: try --excitation ambient."
                )
            return True, decays, [] if is_loaded else [unsure]
        if events.is_transient and is_retry:
            caution = (
                "its free vibration showed no mode, so the whole record was used. Vehicles or people on the "
                "deck can shift the modes."
            )
            return False, [signals], [caution]
    return False, [signals], drifting(signals)


def _add(groups: Groups, is_decay: bool, signals: Signals) -> None:
    """Decays are fitted together even if some lack a few channels. Covariances need them all."""
    for kind, group in groups:
        sets = [set(member.names) for member in (*group, signals)]
        shared = len(set.intersection(*sets)) / len(set.union(*sets))
        same_rate = abs(group[0].rate_hz / signals.rate_hz - 1) < settings.SAME_RATE
        if kind == is_decay and same_rate and shared >= (settings.LEAST_SHARED_CHANNELS if is_decay else 1):
            group.append(signals)
            return
    groups.append((is_decay, [signals]))


def _on_same_channels(group: list[Signals]) -> list[Signals]:
    quantities = dict(
        pair for signals in group for pair in zip(signals.names, signals.quantities, strict=True)
    )
    return [signals.on_channels(quantities) for signals in group]


def _identify_all(groups: Groups, fmin: float, fmax: float, method: Method) -> ModalResult:
    results = [_identify(group, is_decay, fmin, fmax, method) for is_decay, group in groups]
    return merge_setups(results) if results else ModalResult()


def _identify(group: list[Signals], is_decay: bool, fmin: float, fmax: float, method: Method) -> ModalResult:
    fmax = min(fmax, TOP * group[0].rate_hz)
    if method == "ssi":
        result = (identify_decays if is_decay else identify_ambient)(group, fmin, fmax)
    else:
        result = identify_by_decomposition(group, fmin, fmax, decays=is_decay, enhanced=method == "efdd")
    scales = _channel_scales(group)
    by_name = dict(zip(group[0].names, scales.tolist(), strict=True))
    if is_decay and method == "ssi":
        result = cross_checked(result, group, fmin, fmax, by_name)
    return replace(
        result,
        spectrum=singular_spectrum(group, scales, fmax, decays=is_decay),
        channel_scales=by_name,
    )


def _channel_scales(group: Sequence[Signals]) -> Floats:
    """The size of the vibration: common to the channels of one known quantity, or else each one's own."""
    powers = np.mean(
        [[np.var(np.diff(column), dtype=float) for column in signals.values.T] for signals in group], axis=0
    )
    quantities = np.array(group[0].quantities, dtype=object)
    for quantity in set(group[0].quantities) - {None}:
        own = powers[quantities == quantity]
        powers[quantities == quantity] = np.maximum(np.median(own), own / settings.LOUDEST_CHANNEL)
    return np.sqrt(np.where(powers > 0, powers, 1.0))


def _why_none(result: ModalResult, groups: Groups) -> str:
    if not groups:
        return "no record could be used."
    seconds = sum(signals.usable.sum() / signals.rate_hz for _, group in groups for signals in group)
    kind = "free vibration" if all(is_decay for is_decay, _ in groups) else "usable vibration"
    if not result.poles:
        return f"{seconds:.3g} s of {kind} is too short, or shows no resonance in the band."
    reason, count = Counter(pole.reason or "it lies outside the band" for pole in result.poles).most_common(
        1
    )[0]
    return (
        f"{seconds:.3g} s of {kind} is too short or too noisy, or has no resonance in the band. Of "
        f"{len(result.poles)} poles, {count} were rejected with the reason: {reason}."
    )
