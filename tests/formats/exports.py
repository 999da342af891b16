"""One known signal, written as instruments and programs export it."""

import base64
import gzip
import struct
import zipfile
import zlib
from pathlib import Path

import netCDF4
import numpy as np
import openpyxl

from tests.support import gaussians, noisy

SIGNAL = np.rint(noisy(gaussians((30, 100), [(7, 25, 9000), (15, 60, 3000)]))).ravel()
TIMES = 120 + np.arange(len(SIGNAL)) / 50
"""50 Hz, for a period of 2 s."""


def write_ch(path, version=179, counts=SIGNAL, scale=1.0):
    header = bytearray(0x1800)
    header[:4] = b"\x03%d" % version
    struct.pack_into(">ff", header, 0x11A, 1000 * TIMES[0], 1000 * TIMES[-1])
    struct.pack_into(">HH", header, 0x101A, 1, 50)
    struct.pack_into(">d", header, 0x127C, scale)
    body, value, slope = [], 0, 0
    for count in map(int, counts):
        if version == 179:
            body.append(struct.pack("<d", count))
        elif abs(bend := count - value - slope) < 0x7FFF:
            body.append(struct.pack(">h", bend))
            slope += bend
        else:
            body.append(b"\x7f\xff" + count.to_bytes(6, signed=True))
            slope = 0
        value = count
    Path(path).write_bytes(header + b"".join(body))
    return path


def write_dx(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(write_ch("member.ch"), "0a1b.CH")
        signal = "<Signal><TraceId>0a1b</TraceId><ChannelName>FID1A</ChannelName></Signal>"
        archive.writestr("injection.acmd", f'<ACMD xmlns="urn:x">{signal}</ACMD>')
    return path


def write_cdf(path, flavour="NETCDF3_CLASSIC", kind="f4", stored=SIGNAL, length=None, **attributes):
    with netCDF4.Dataset(path, "w", format=flavour) as file:
        file.createDimension("point_number", length)
        for name, value in (("actual_sampling_interval", 0.02), ("actual_delay_time", 120)):
            file.createVariable(name, "f4")[...] = value
        variable = file.createVariable("ordinate_values", kind, ("point_number",))
        variable[: len(stored)] = stored
        variable.setncatts(attributes)
    return path


def write_mzml(path, extra_level=None):
    """Each scan has a quarter of its signal at m/z 57, and the rest at 191."""

    def term(number, name, value="", unit=""):
        return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}" {unit}/>'

    def array(values, *kind):
        data = base64.b64encode(zlib.compress(np.array(values, "<f8").tobytes())).decode()
        terms = term(1000523, "64-bit float") + term(1000574, "zlib compression") + term(*kind)
        return f"<binaryDataArray>{terms}<binary>{data}</binary></binaryDataArray>"

    spectra = [
        f'<spectrum id="scan={i}" defaultArrayLength="2">{term(1000511, "ms level", level)}'
        f"""<scanList><scan>{term(1000016, "scan start time", t / 60, 'unitName="minute"')}"""
        f"</scan></scanList><binaryDataArrayList>{array([57.1, 191.2], 1000514, 'm/z array')}"
        f"{array([v / 4, 0.75 * v], 1000515, 'intensity array')}</binaryDataArrayList></spectrum>"
        for i, (t, v) in enumerate(zip(TIMES, SIGNAL, strict=True))
        for level in filter(None, (1, extra_level))
    ]
    text = (
        '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" '
        f'version="1.1.0"><run id="r"><spectrumList count="{len(spectra)}">\n'
        + "\n".join(spectra)
        + "</spectrumList></run></mzML>"
    ).encode()
    Path(path).write_bytes(gzip.compress(text) if str(path).endswith(".gz") else text)
    return path


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def write_text(path, header, row):
    """`row` makes a line of a sample's number, time and value."""
    rows = (row(i, t, v) for i, (t, v) in enumerate(zip(TIMES, SIGNAL, strict=True)))
    Path(path).write_text("\n".join([header, *rows, ""]))
    return path


def shimadzu(channel, factor=1, points=None):
    rows = "".join(f"{t / 60:.5f}\t{v / factor:.0f}\n" for t, v in zip(TIMES, SIGNAL, strict=True))
    return (
        f"[Chromatogram ({channel})]\nInterval(msec)\t20\n# of Points\t{points or len(SIGNAL)}\n"
        f"Intensity Multiplier\t{factor}\nR.Time (min)\tIntensity\n{rows}\n"
    )


def write_shimadzu(path, *sections):
    Path(path).write_text("[Header]\nApplication Name\tLabSolutions\n\n" + "".join(sections))
    return path
