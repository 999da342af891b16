"""What a Python user would write with scikit-image. As a script: run files in, CSV out."""

import sys

import h5py
import numpy as np
import pandas as pd
from scipy import ndimage
from skimage.feature import peak_local_max
from skimage.measure import regionprops_table
from skimage.segmentation import watershed

PROPERTIES = (
    *("label", "area", "bbox", "centroid", "centroid_weighted", "intensity_max"),
    *("moments_central", "moments_weighted", "moments_weighted_central"),
)


def segment(image, smoothing=(0.5, 2.0), threshold=4.0, foot=1.0):
    """The signal and its labels. `threshold` and `foot` are in units of the noise."""
    floor = ndimage.uniform_filter1d(np.percentile(image, 25, axis=1), 15)
    signal = image - floor[:, None]
    noise = -np.percentile(signal, 5) / 0.97
    signal -= np.median(signal[signal < 3 * noise])
    smoothed = ndimage.gaussian_filter(signal, smoothing)
    peaks = peak_local_max(smoothed, threshold_abs=threshold * noise, exclude_border=False)
    markers = np.zeros(image.shape, dtype=np.int32)
    markers[tuple(peaks.T)] = np.arange(1, len(peaks) + 1)
    return signal, watershed(-smoothed, markers, mask=smoothed > foot * noise)


if __name__ == "__main__":
    for path in sys.argv[1:]:
        with h5py.File(path) as file:
            signal, labels = segment(file["chromatogram/intensity"][()].astype(float))
        pd.DataFrame(regionprops_table(labels, signal, properties=PROPERTIES)).to_csv(sys.stdout)
