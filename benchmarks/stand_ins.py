"""What our own code saves in the main job, where it stands in for a library's.

As a script: the main job, with the library named first in place of our code.
"""

import sys
from collections.abc import Iterator
from pathlib import Path


def _ndimage() -> None:
    import numpy as np
    from scipy import ndimage

    from gcxgc_cli.detection import filters

    def running_extreme(values, reach, extreme):
        run = ndimage.minimum_filter1d if extreme is np.minimum else ndimage.maximum_filter1d
        return run(values, 2 * reach + 1, axis=0, mode="nearest")

    def running_sum(values, reach):
        size = 2 * reach + 1
        return ndimage.uniform_filter1d(values, size, axis=0, mode="constant") * size

    filters.running_extreme, filters.running_sum = running_extreme, running_sum
    filters.convolve = lambda values, kernel: ndimage.convolve1d(values, kernel, mode="constant")


def _kd_tree() -> None:
    from scipy.spatial import KDTree

    from gcxgc_cli.model import nearest

    nearest.Neighbours = type("Neighbours", (KDTree,), {"nearest": KDTree.query})


LIBRARIES = {
    "nothing": lambda: None,
    "scipy.ndimage for detection/filters.py": _ndimage,
    "scipy.spatial for model/nearest.py": _kd_tree,
}


def savings(scratch: Path) -> Iterator[list[str]]:
    from benchmarks.speed import MAIN_JOB, main_run
    from benchmarks.timing import cost

    run = main_run(scratch)
    costs = cost(
        *([sys.executable, __file__, name, *MAIN_JOB, run] for name in LIBRARIES), repeats=15
    )
    yield ["in place of our code", "whole process", "share that our code saves"]
    for name, used in zip(LIBRARIES, costs, strict=True):
        yield [name, f"{used.seconds:.2f} s", f"{1 - costs[0].seconds / used.seconds:.0%}"]


if __name__ == "__main__":
    from gcxgc_cli.__main__ import main

    LIBRARIES[sys.argv.pop(1)]()
    main()
