"""What one run shows of each named compound."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gcxgc_cli.errors import InputError
from gcxgc_cli.measurement.families.quality import has_flag
from gcxgc_cli.measurement.measurements import Measurements
from gcxgc_cli.measurement.units import VOLUME


@dataclass(frozen=True)
class Reading:
    name: str
    row: int
    volume: float
    fault: str
    """Why its volume is no measure of its amount; empty if it is."""


def readings_of(m: Measurements, statistic: str, step_s: float | None) -> dict[str, Reading]:
    """By folded name. Volumes are as if sampled every `step_s`."""
    names, volumes = m["CompoundName"], m["Volume"]
    if len(m) and np.isnan(volumes).all():
        raise InputError("has no volumes; export it with its Area or Volume column")
    if statistic == "ionvolume":
        m.needed_spectra("a calibration on ions")
        volumes = m["IonVolume"]
    volumes = volumes * VOLUME.footing(m.step_s, step_s)
    counts = Counter(name.casefold() for name in names[m["Inclusion"]])
    faults = {
        "ambiguous": np.array([counts[name.casefold()] > 1 for name in names], dtype=bool),
        "no-volume": ~(volumes > 0),
        "saturated": has_flag(m, "saturated"),
        "cut-off": has_flag(m, "edge"),
        "excluded": ~m["Inclusion"],
    }
    # Of namesakes, an included one counts.
    rows = sorted(np.flatnonzero(names != "").tolist(), key=lambda row: m["Inclusion"][row])
    return {
        names[row].casefold(): Reading(
            names[row],
            row,
            float(volumes[row]),
            next((f for f, has in faults.items() if has[row]), ""),
        )
        for row in rows
    }


def response_of(
    readings: Mapping[str, Reading], name: str, standard: str, added: float
) -> tuple[float | None, str]:
    """And what is wrong with it. `added` is the standard's amount, over its usual one."""
    own, theirs = readings.get(name.casefold()), readings.get(standard.casefold())
    if standard and (theirs is None or theirs.fault in ("ambiguous", "no-volume", "excluded")):
        return None, "no-standard"
    if own is None:
        return None, "not-found"
    if own.fault in ("ambiguous", "no-volume"):
        return None, own.fault
    if theirs is None:
        return own.volume, own.fault
    return own.volume / theirs.volume * added, own.fault or theirs.fault
