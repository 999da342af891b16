"""The settings that decide a volume, which must be the same for standards and samples."""

import math

from msgspec import structs

from gcxgc_cli.config.calibration import Processing
from gcxgc_cli.config.history import StageSettings, folding_of, history_of
from gcxgc_cli.config.method import Method
from gcxgc_cli.model import BlobTable, Run

_FOLDING = ("modulation_s", "mz", "signal_column")
# A period that was measured differs by less than this share from run to run.
_SAME_PERIOD = 1e-3


def processing_of(source: Run | BlobTable, method: Method) -> Processing:
    """As the source was really processed, which for a stored run may not be as the method says."""
    acquisition = structs.replace(method.acquisition, settle_s=0.0, keep_scans=False)
    asked = StageSettings()
    if isinstance(source, Run):
        asked, folding = history_of(source).asked or asked, folding_of(source)
        acquisition = structs.replace(
            acquisition,
            modulation_s="auto" if acquisition.modulation_s == "auto" else source.axes.period_s,
            phase_s=folding.phase_s or None,
            mz=folding.mz,
        )
    detection = asked.detection or method.detection
    detection = structs.replace(detection, ignore=method.detection.ignore or detection.ignore)
    return Processing(
        acquisition, asked.background or method.background, detection, method.registration
    )


def differences(one: Processing, other: Processing) -> list[str]:
    """The dotted keys."""
    keys = [("acquisition", key) for key in _FOLDING]
    keys += [
        (name, key)
        for name in ("background", "detection")
        for key in getattr(one, name).__struct_fields__
    ]

    def same(section: str, key: str) -> bool:
        a, b = (getattr(getattr(side, section), key) for side in (one, other))
        if key != "modulation_s":
            return bool(a == b)
        return not (isinstance(a, float) and isinstance(b, float)) or math.isclose(
            a, b, rel_tol=_SAME_PERIOD
        )

    return [f"{section}.{key}" for section, key in keys if not same(section, key)]
