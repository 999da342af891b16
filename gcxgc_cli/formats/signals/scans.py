"""From mass spectra to a signal, whichever file they come from."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gcxgc_cli.config.method import Acquisition, mass_windows
from gcxgc_cli.errors import InputError, warn
from gcxgc_cli.formats.files import while_unchanged
from gcxgc_cli.model import Array, Scans, Trace
from gcxgc_cli.model.spectra import ScanSource

# Scans that are this much more like those a few further on than like the next take turns.
_ALTERNATION = 4
_LONGEST_CYCLE = 4


def refuse_ions(options: Acquisition) -> None:
    if options.mz:
        raise InputError("holds no mass spectra; leave out --mz, or give a file that has them")


def with_scans(trace: Trace, path: Path, read: Callable[[Path], Iterator[Scans]]) -> Trace:
    """The trace, knowing where its spectra are."""
    times_s = np.asarray(trace.times, dtype=np.float64) * (trace.unit_s or 1)
    return replace(trace, scans=ScanSource(times_s, while_unchanged(path, read)))


def summed(batches: Iterable[Scans], ions: tuple[str, ...]) -> Trace:
    """Each scan's intensity at the ions, or at all masses if none is given."""
    windows = mass_windows(ions)
    times: list[Array] = [np.empty(0)]
    sums: list[Array] = [np.empty(0)]
    for scans in batches:
        intensity = np.nan_to_num(scans.intensity).astype(np.float64)
        if windows:
            intensity *= np.any([(scans.mass >= a) & (scans.mass < b) for a, b in windows], axis=0)
        times.append(scans.times_s)
        sums.append(np.bincount(scans.owner, intensity, len(scans.counts)))
    signal = np.concatenate(sums)
    if ions and not signal.any():
        warn(f"has no signal at m/z {', '.join(ions)}; check --mz")
    return trace_of_scans(signal, np.concatenate(times))


def trace_of_scans(signal: Array, times: Array, unit_s: float = 1.0) -> Trace:
    known = np.nan_to_num(signal)
    if len(known) > 25 * _LONGEST_CYCLE:
        steps = [np.abs(known[lag:] - known[:-lag]) for lag in range(1, _LONGEST_CYCLE + 1)]
        usual = [float(np.quantile(step, 0.75)) for step in steps]
        if _ALTERNATION * min(usual[1:]) < usual[0]:
            raise InputError(
                "its scans alternate between kinds, such as full scan and SIM or two ionization "
                "energies; export each kind as a file of its own"
            )
    return Trace(signal, times, unit_s)
