"""Frozen data that every other package shares."""

from gcxgc_cli.model.arrays import Array, Table
from gcxgc_cli.model.axes import Axes
from gcxgc_cli.model.blobs import Annotation, BlobSet, BlobTable, Shares
from gcxgc_cli.model.peaks import Peaks
from gcxgc_cli.model.polygon import Polygon
from gcxgc_cli.model.run import Background, Chromatogram, Run, Trace
from gcxgc_cli.model.spectra import Scans

__all__ = [
    "Annotation",
    "Array",
    "Axes",
    "Background",
    "BlobSet",
    "BlobTable",
    "Chromatogram",
    "Peaks",
    "Polygon",
    "Run",
    "Scans",
    "Shares",
    "Table",
    "Trace",
]
