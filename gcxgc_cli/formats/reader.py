"""Any input, recognized by its content."""

from collections.abc import Iterable
from pathlib import Path

from gcxgc_cli.config.method import Acquisition
from gcxgc_cli.errors import InputError, warn
from gcxgc_cli.formats.containers import hdf5, netcdf
from gcxgc_cli.formats.containers.delimited import read_sheet
from gcxgc_cli.formats.documents.run_file import NewerFormatError, is_run_file, read_run
from gcxgc_cli.formats.files import damage_reported, read_bytes, unchanging
from gcxgc_cli.formats.signals.agilent import is_agilent, read_agilent
from gcxgc_cli.formats.signals.andi import is_andi, read_andi
from gcxgc_cli.formats.signals.numbers import trace_from_numbers
from gcxgc_cli.formats.signals.text_trace import read_text_trace
from gcxgc_cli.formats.tables.peak_table import read_peak_table
from gcxgc_cli.model import Array, BlobTable, Run, Trace

SUFFIXES = (".h5", ".hdf5", ".hdf", ".cdf", ".nc", ".csv", ".tsv", ".txt", ".dat", ".ch", ".d")
"""What is taken from a folder."""


def read_input(
    path: Path, options: Acquisition, statistics: Iterable[str]
) -> Trace | Run | BlobTable:
    """`statistics` names the columns to keep from a peak table."""
    if holds_run(path):
        # Run files are replaced whole, so there is no need to wait for one to settle.
        with hdf5.open_hdf5(path) as file:
            if not (options.dataset and hdf5.member(file, options.dataset)):
                return read_run(file)
    with unchanging(path, options.settle_s):
        return _read_export(path, options, statistics)


def holds_run(path: Path) -> bool:
    if not _is_hdf5(path):
        return False
    with hdf5.open_hdf5(path) as file:
        return is_run_file(file)


def holds_foreign_hdf5(path: Path) -> bool:
    try:
        return _is_hdf5(path) and not holds_run(path)
    except InputError:
        return False


def _is_hdf5(path: Path) -> bool:
    return path.is_file() and read_bytes(path, 8, whole=False) == hdf5.SIGNATURE


def read_stored(path: Path) -> Run | None:
    """The run at a path that is about to be written; None if there is none worth keeping."""
    try:
        if holds_run(path):
            with hdf5.open_hdf5(path) as file:
                return read_run(file)
    except NewerFormatError as error:
        raise InputError(error.cause, path) from None
    except InputError:
        warn(f"{path} was damaged, and is written anew")
    return None


def _read_export(path: Path, options: Acquisition, statistics: Iterable[str]) -> Trace | BlobTable:
    if path.is_dir() and not is_agilent(path):
        raise InputError("is a folder; name one file in it")
    start = b"" if path.is_dir() else read_bytes(path, 8, whole=False)
    if start[:3] == netcdf.SIGNATURE and start[3:4] < b" ":
        with damage_reported("netCDF"):
            return _with_spectra(netcdf.NetCdf3(path), options)
    if start == hdf5.SIGNATURE:
        with hdf5.open_hdf5(path) as file:
            if is_andi(netcdf.NetCdf4(file)) and not options.dataset:
                return _with_spectra(netcdf.NetCdf4(file), options)
            if not options.dataset:
                raise hdf5.foreign(file)
            _refuse_ions(options)
            return _read_dataset(hdf5.read_numbers(file, options.dataset).squeeze(), options)
    _refuse_ions(options)
    if is_agilent(path):
        return read_agilent(path, options)
    if path.suffix.lower() in (".h5", ".hdf5", ".cdf", ".nc") and start:
        raise InputError(f"is not the {path.suffix} file that its name says; export or rename it")
    sheet = read_sheet(path, options)
    return read_peak_table(sheet, options, statistics) or read_text_trace(sheet, options)


def _read_dataset(numbers: Array, options: Acquisition) -> Trace:
    if numbers.ndim not in (1, 2) or numbers.size == 0:
        raise InputError(
            f"{options.dataset} has the shape {numbers.shape}; choose a trace or a matrix"
        )
    columns = numbers.reshape(len(numbers), -1)
    # Two rows are time and signal.
    columns = columns.T if len(columns) == 2 else columns
    return trace_from_numbers(columns, [""] * columns.shape[1], options)


def _with_spectra(file: netcdf.NetCdf, options: Acquisition) -> Trace:
    if file.size("ordinate_values"):
        _refuse_ions(options)
    return read_andi(file, options)


def _refuse_ions(options: Acquisition) -> None:
    if options.mz:
        raise InputError("holds no mass spectra; leave out --mz, or give an ANDI-MS file")
