"""Agilent ChemStation `.ch` files and `.D` folders, through rainbow-api."""

from pathlib import Path

import numpy as np

from gcxgc_cli.config.method import Acquisition
from gcxgc_cli.errors import InputError, listing
from gcxgc_cli.formats.files import damage_reported
from gcxgc_cli.model import Trace


def is_agilent(path: Path) -> bool:
    return path.suffix.lower() == (".d" if path.is_dir() else ".ch")


def read_agilent(path: Path, options: Acquisition) -> Trace:
    try:
        from rainbow.agilent.chemstation import parse_ch
    except ImportError:
        raise InputError(
            "Agilent files need the agilent extra; add it with: pip install rainbow-api"
        ) from None
    channel = _channel(path, options.signal_column) if path.is_dir() else path
    with damage_reported("Agilent"):
        found = parse_ch(str(channel))
        if found is None:
            raise InputError(
                "is no ChemStation signal of a known version; export it as ANDI (.cdf)"
            )
        values = np.asarray(found.data, dtype=np.float64).ravel()
        # For some versions rainbow gives too few times, but the first and last are right.
        minutes = np.linspace(float(found.xlabels[0]), float(found.xlabels[-1]), len(values))
    return Trace(values, minutes, 60.0)


def _channel(folder: Path, wanted: str | None) -> Path:
    channels = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".ch")
    if not channels:
        raise InputError("holds no .ch signal; export the run as ANDI (.cdf)")
    chosen = [
        c for c in channels if not wanted or wanted.lower() in (c.name.lower(), c.stem.lower())
    ]
    if len(chosen) != 1:
        names = listing(channel.stem for channel in channels)
        raise InputError(f"holds the signals {names}; choose one with --signal-column")
    return chosen[0]
