"""Detection on simulated runs: our defaults against peers tuned for each case."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks import peer_sep, peer_skimage
from benchmarks.cases import CASES, Case, blank, make_case, ours


def simulated(_scratch: Path) -> Iterator[list[str]]:
    yield ["case", "tool", "recall", "precision", "F1", "volume error, median", "90th percentile"]
    for name, (plan, *rest) in CASES.items():
        case = make_case(plan, *rest, seed=1)
        rivals = {"scikit-image": _skimage_grid(plan.deviation2), "SEP": _sep_grid(plan.deviation2)}
        scores = {"gcxgc": case.score(*ours(case.intensity))}
        for tool, grid in rivals.items():
            # The peer gets its best settings, chosen with the truth in hand.
            scores[tool] = max(
                (_score(case, run) for run in grid), key=lambda s: (round(s.f1, 3), -s.p90_error)
            )
        for tool, s in scores.items():
            rates = [f"{value:.3f}" for value in (s.recall, s.precision, s.f1)]
            yield [name, tool, *rates, f"{s.median_error:.2%}", f"{s.p90_error:.2%}"]


def blanks(_scratch: Path) -> Iterator[list[str]]:
    yield ["blank runs of a million samples", "blobs found"]
    yield ["5", str(sum(len(ours(blank(seed))[0]) for seed in range(5)))]


def background(_scratch: Path) -> Iterator[list[str]]:
    yield ["case", "error of the background, in units of the noise"]
    for name in ("resolved, usual", "crowded", "packed"):
        yield [name, f"{make_case(*CASES[name], seed=1).background_error():.2f}"]


def _score(case: Case, run):
    signal, *_, labels = run(case.intensity)
    ids = np.arange(1, labels.max() + 1)
    apexes = np.ravel_multi_index(
        np.transpose(ndimage.maximum_position(signal, labels, ids)), labels.shape
    )
    return case.score(apexes, ndimage.sum_labels(signal, labels, ids))


def _skimage_grid(deviation2: float):
    for across, along, threshold, foot in itertools.product(
        (0.3, 0.8), (0.5, 1), (3, 5), (0.5, 1.2)
    ):
        yield partial(
            peer_skimage.segment,
            smoothing=(across, along * deviation2),
            threshold=threshold,
            foot=foot,
        )


def _sep_grid(deviation2: float):
    reach = min(round(1.5 * deviation2), 15)
    along = np.exp(-2 * (np.arange(-reach, reach + 1) / reach) ** 2)
    for across, threshold, contrast in itertools.product((0.1, 0.5), (1.5, 3), (1e-4, 0.003)):
        kernel = np.outer([across, 1, across], along)
        yield partial(
            peer_sep.extract,
            threshold=threshold,
            contrast=contrast,
            box=max(64, int(10 * deviation2)),
            kernel=kernel,
        )
