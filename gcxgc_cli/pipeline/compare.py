"""The stages of a comparison."""

from pathlib import Path

import numpy as np

from gcxgc_cli.comparison.images import Images
from gcxgc_cli.comparison.pair import Comparison, compare_pair
from gcxgc_cli.config.method import Method
from gcxgc_cli.matching.registration import Registration, register_peaks
from gcxgc_cli.matching.resample import Resampler
from gcxgc_cli.model import Array, Axes, Background, Chromatogram, Run
from gcxgc_cli.pipeline.carry import write_new_run
from gcxgc_cli.pipeline.stages import Sample
from gcxgc_cli.version import __version__


def compare_samples(
    reference: Sample, analyzed: Sample, method: Method, given: tuple[Array, Array] | None
) -> Comparison:
    registration = register_peaks(reference.peaks, analyzed.peaks, method.registration, given)
    return compare_pair(
        reference.measurements, analyzed.measurements, registration, method.comparison
    )


def write_aligned(path: Path, reference: Run, axes: Axes, registration: Registration) -> None:
    """The reference and its background on another grid, ready for detection."""
    resampler = Resampler.between(reference.axes, axes, registration.transform)
    level = resampler.bilinear(reference.chromatogram.intensity - reference.signal)
    # Only what stands above the background has a volume to keep.
    intensity = level + resampler.gain * resampler.bilinear(reference.signal)
    background = Background(level, resampler.gain * resampler.bilinear(reference.noise))
    provenance = {
        "version": __version__,
        "source": reference.provenance.get("source", {}),
        "aligned": registration.transform.coefficients,
    }
    chromatogram = Chromatogram(intensity, axes.period_s, axes.start_s)
    write_new_run(path, Run(chromatogram, background, provenance=provenance))


def write_difference(path: Path, images: Images) -> None:
    """The numbers of the chosen image, as the intensity of a run file."""
    c, axes = images.comparison, images.axes
    values = np.asarray(images.values(c.settings.image), dtype=np.float64)
    made = {
        "image": c.settings.image,
        "normalization": c.scaling,
        "transform": c.registration.transform.coefficients,
        "fuzzy_reach": images.reach,
    }
    run = Run(
        Chromatogram(values, axes.period_s, axes.start_s),
        provenance={"version": __version__, "difference": made},
    )
    write_new_run(path, run)
