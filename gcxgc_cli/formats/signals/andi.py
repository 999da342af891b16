"""ANDI files: chromatography (ASTM E1947) and mass spectrometry (ASTM E2077)."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gcxgc_cli.config.method import Acquisition
from gcxgc_cli.errors import InputError
from gcxgc_cli.formats.containers.netcdf import NetCdf, open_netcdf
from gcxgc_cli.formats.signals.numbers import unit_in
from gcxgc_cli.formats.signals.scans import refuse_ions, summed, trace_of_scans, with_scans
from gcxgc_cli.limits import check_samples
from gcxgc_cli.model import Array, Chromatogram, Scans, Trace
from gcxgc_cli.model.arrays import ranges

SIGNALS = ("ordinate_values", "scan_acquisition_time")
"""An ANDI file has one of these."""
_NULL = -9999
_POINTS_AT_ONCE = 2_000_000


def read_andi(file: NetCdf, path: Path, options: Acquisition) -> Trace:
    if not any(map(file.size, SIGNALS)):
        raise InputError(
            "is netCDF, but holds no ordinate_values or scan_acquisition_time; export it as ANDI "
            "(AIA) again, or run again if the instrument is still writing it"
        )
    if file.size("ordinate_values"):
        refuse_ions(options)
    trace = _chromatogram(file) if file.size("ordinate_values") else _spectra(file, options.mz)
    if trace.times is not None and len(trace.times) != len(trace.values):
        raise InputError(
            f"has {len(trace.times)} times for {len(trace.values)} values; export it again"
        )
    has_spectra = not file.size("ordinate_values") and _points(file)
    return with_scans(trace, path, _scans_in) if has_spectra else trace


def _scans_in(path: Path) -> Iterator[Scans]:
    with open_netcdf(path) as file:
        yield from _pieces(file)


def _points(file: NetCdf) -> int:
    """Of all spectra; 0 if nothing says which scan they belong to."""
    indexed = file.size("point_count") or file.size("scan_index")
    return min(file.size("mass_values"), file.size("intensity_values")) if indexed else 0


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
            return trace_of_scans(total, times, unit_s)
    # The file's own number type says how its times were rounded.
    return Trace(summed(_pieces(file), ions).values, times, unit_s)


def _pieces(file: NetCdf) -> Iterator[Scans]:
    """A piece at a time, so that memory does not grow with the file."""
    if not (points := _points(file)):
        raise InputError("holds no mass spectra, only a total signal; export it with its spectra")
    unit_s = unit_in(str(file.attribute("scan_acquisition_time", "units") or "")) or 1.0
    (starts, counts), times = _scans(file, points), _whole(file, "scan_acquisition_time") * unit_s
    if len(times) != len(counts):
        raise InputError(f"has {len(times)} times for {len(counts)} spectra; export it again")
    pieces = np.flatnonzero(np.diff(np.cumsum(counts) // _POINTS_AT_ONCE)) + 1
    for scans in np.split(np.arange(len(counts)), pieces):
        filled = scans[counts[scans] > 0]
        first, last = starts[filled].min(initial=points), (starts + counts)[filled].max(initial=0)
        first = min(first, last)
        check_samples(max(last - first, counts[scans].sum()), "a group of scans")
        order = ranges(starts[filled] - first, counts[filled])
        mass, intensity = (
            _read(file, name, int(first), int(last))[order]
            for name in ("mass_values", "intensity_values")
        )
        yield Scans(times[scans[0] : scans[-1] + 1], counts[scans], mass, intensity)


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
    value = file.read(name, 0, 1).ravel()[0] if file.size(name) else 0
    return float(str(value)) if value != _NULL and np.isfinite(value) else 0.0


def _whole(file: NetCdf, name: str) -> Array:
    check_samples(file.size(name), name)
    return _read(file, name, 0, file.size(name))


def _read(file: NetCdf, name: str, start: int, stop: int) -> Array:
    """With NaN for null."""
    if stop > start and name != "raw_data_retention" and file.is_unwritten(name, stop - 1):
        raise InputError(
            f"its {name} are not all written; run again when the instrument has finished"
        )
    values = file.read(name, start, stop).ravel()
    scale, offset = (float(file.attribute(name, a) or 0) for a in ("scale_factor", "add_offset"))
    values[np.abs(values - (_NULL * (scale or 1) + offset)) <= 1e-3 * abs(scale)] = np.nan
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


def encode_andi_ms(scans: Scans) -> bytes:
    """For whole masses and counts, which are stored in as few bytes as hold them."""
    from scipy.io import netcdf_file

    buffer, kind = io.BytesIO(), "h" if scans.intensity.max(initial=0) < 2**15 - 1 else "f"
    with netcdf_file(buffer, "w", version=2) as file:
        file.createDimension("scan_number", len(scans.counts))
        file.createDimension("point_number", len(scans.mass))
        for name, code, values in (
            ("scan_acquisition_time", "d", scans.times_s),
            ("total_intensity", "f", np.bincount(scans.owner, scans.intensity, len(scans.counts))),
            ("scan_index", "i", np.cumsum(scans.counts) - scans.counts),
            ("point_count", "i", scans.counts),
        ):
            file.createVariable(name, code, ("scan_number",))[:] = values
        file.createVariable("mass_values", "h", ("point_number",))[:] = scans.mass
        file.createVariable("intensity_values", kind, ("point_number",))[:] = scans.intensity
        file.flush()
        return buffer.getvalue()
