"""SEP, the Source Extractor library in C. As a script: run files in, CSV out."""

import sys

import h5py
import numpy as np
import sep


def extract(image, threshold=2.0, contrast=0.001, box=64, kernel=None):
    """The signal, the objects and their labels."""
    sep.set_extract_pixstack(max(image.size, 300_000))
    sep.set_sub_object_limit(8192)
    background = sep.Background(image, bw=box, bh=box)
    signal = image - background
    options = {} if kernel is None else {"filter_kernel": kernel}
    objects, labels = sep.extract(
        signal,
        threshold,
        err=background.globalrms,
        deblend_cont=contrast,
        segmentation_map=True,
        **options,
    )
    return signal, objects, labels


if __name__ == "__main__":
    for path in sys.argv[1:]:
        with h5py.File(path) as file:
            objects = extract(file["chromatogram/intensity"][()].astype(float))[1]
        np.savetxt(
            sys.stdout, objects, fmt="%.10g", delimiter=",", header=",".join(objects.dtype.names)
        )
