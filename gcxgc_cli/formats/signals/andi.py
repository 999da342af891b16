"""ANDI files: chromatography (ASTM E1947) and mass spectrometry (ASTM E2077)."""

import io

import numpy as np

from gcxgc_cli.config.method import Acquisition, mass_windows
from gcxgc_cli.errors import InputError, warn
from gcxgc_cli.formats.containers.netcdf import NetCdf
from gcxgc_cli.formats.signals.numbers import unit_in
from gcxgc_cli.limits import check_samples
from gcxgc_cli.model import Array, Chromatogram, Trace
from gcxgc_cli.model.arrays import ranges

_NULL = -9999
_UNWRITTEN = 9.969e36
_POINTS_AT_ONCE = 2_000_000


def is_andi(file: NetCdf) -> bool:
    return any(map(file.size, ("ordinate_values", "scan_acquisition_time")))


def read_andi(file: NetCdf, options: Acquisition) -> Trace:
    if not is_andi(file):
        raise InputError(
            "is netCDF, but holds no ordinate_values or scan_acquisition_time; export it as ANDI "
            "(AIA) again, or run again if the instrument is still writing it"
        )
    trace = _chromatogram(file) if file.size("ordinate_values") else _spectra(file, options.mz)
    if trace.times is not None and len(trace.times) != len(trace.values):
        raise InputError(
            f"has {len(trace.times)} times for {len(trace.values)} values; export it again"
        )
    return trace


def _chromatogram(file: NetCdf) -> Trace:
    values = _whole(file, "ordinate_values")
    named = file.attribute(None, "retention_unit") or file.attribute(None, "retention_units")
    unit_s = unit_in(str(named)) if str(named or "").strip() else 1.0
    if file.size("raw_data_retention"):
        times = _whole(file, "raw_data_retention")
        if np.isfinite(times).any() and times.any():
            return Trace(values, times, unit_s)
    interval, delay = _scalar(file, "actual_sampling_interval"), _scalar(file, "actual_delay_time")
    if not interval > 0:
        return Trace(values)
    return Trace(values, delay + interval * np.arange(len(values)), unit_s)


def _spectra(file: NetCdf, ions: tuple[str, ...]) -> Trace:
    times = _whole(file, "scan_acquisition_time")
    unit_s = unit_in(str(file.attribute("scan_acquisition_time", "units") or "")) or 1.0
    if not ions and file.size("total_intensity"):
        total = _whole(file, "total_intensity")
        if np.nan_to_num(total).any() or not file.size("intensity_values"):
            return Trace(total, times, unit_s)
    signal = _sum_points(file, mass_windows(ions))
    if ions and not signal.any():
        warn(f"has no signal at m/z {', '.join(ions)}; check --mz")
    return Trace(signal, times, unit_s)


def _sum_points(file: NetCdf, windows: list[tuple[float, float]]) -> Array:
    """Each scan's intensity in the m/z windows (all, if there are none), a piece at a time."""
    points = min(file.size("mass_values"), file.size("intensity_values"))
    if not points or not (file.size("point_count") or file.size("scan_index")):
        raise InputError("holds no mass spectra; leave out --mz, or export it with its spectra")
    starts, counts = _scans(file, points)
    signal = np.zeros(len(starts))
    filled = np.flatnonzero(counts)
    filled = filled[np.argsort(starts[filled], kind="stable")]
    pieces = np.flatnonzero(np.diff(starts[filled] // _POINTS_AT_ONCE)) + 1
    for scans in np.split(filled, pieces) if len(filled) else ():
        first, last = int(starts[scans[0]]), int((starts + counts)[scans].max())
        check_samples(max(last - first, counts[scans].sum()), "a group of scans")
        intensity = np.nan_to_num(_read(file, "intensity_values", first, last)).astype(np.float64)
        if windows:
            mass = _read(file, "mass_values", first, last)
            inside = [(mass >= low) & (mass < high) for low, high in windows]
            intensity *= np.logical_or.reduce(inside)
        gathered = intensity[ranges(starts[scans] - first, counts[scans])]
        signal[scans] = np.add.reduceat(gathered, np.cumsum(counts[scans]) - counts[scans])
    return signal


def _scans(file: NetCdf, points: int) -> tuple[Array, Array]:
    """Where each scan's points start, and how many it has."""
    counts, starts = (
        np.nan_to_num(_whole(file, name)).astype(np.int64) if file.size(name) else None
        for name in ("point_count", "scan_index")
    )
    if counts is None:
        counts = np.diff(np.asarray(starts), append=points)
    if starts is None:
        starts = np.cumsum(counts) - counts
    if (counts < 0).any() or ((counts > 0) & ((starts < 0) | (starts + counts > points))).any():
        raise InputError(
            "has scans that reach past its mass spectra; it is cut off, so export it again"
        )
    return starts, counts


def _scalar(file: NetCdf, name: str) -> float:
    """As the decimal that was meant: single-precision 0.01 is not 0.01. 0 if it is absent."""
    value = file.read(name, 0, 1)[0] if file.size(name) else 0
    return float(str(value)) if value != _NULL and abs(value) < _UNWRITTEN else 0.0


def _whole(file: NetCdf, name: str) -> Array:
    check_samples(file.size(name), name)
    last = file.read(name, file.size(name) - 1, file.size(name))
    if name != "raw_data_retention" and last[-1] > _UNWRITTEN:
        raise InputError(
            f"its {name} are not all written; run again when the instrument has finished"
        )
    return _read(file, name, 0, file.size(name))


def _read(file: NetCdf, name: str, start: int, stop: int) -> Array:
    """Scaled, with NaN for null."""
    raw = file.read(name, start, stop)
    values = raw.astype(np.result_type(raw.dtype, np.float32))
    null = (raw == _NULL) | (values > _UNWRITTEN)
    if (fill := file.attribute(name, "_FillValue")) is not None:
        null |= raw == fill
    scale, offset = (float(file.attribute(name, a) or 0) for a in ("scale_factor", "add_offset"))
    if scale not in (0, 1) or offset:
        values = values.astype(np.float64) * (scale or 1) + offset
    values[null] = np.nan
    return values


def encode_andi(chromatogram: Chromatogram) -> bytes:
    """The unfolded signal, as an instrument would export it."""
    from scipy.io import netcdf_file

    axes, buffer = chromatogram.axes, io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        file.retention_unit = "seconds"
        file.createDimension("point_number", chromatogram.intensity.size)
        file.createVariable("ordinate_values", "f", ("point_number",))[:] = (
            chromatogram.intensity.ravel()
        )
        file.createVariable("actual_sampling_interval", "f", ())[...] = axes.step_s
        file.createVariable("actual_delay_time", "f", ())[...] = axes.start_s
        file.flush()
        return buffer.getvalue()
