"""Pairing on simulated patterns: how right it is, and how its cost grows."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.patterns import distorted_pair, hardest_distortion, pairing_accuracy, pattern
from gcxgc_cli.config.method import RegistrationSettings
from gcxgc_cli.matching.registration import register_peaks


def pairing(_scratch: Path) -> Iterator[list[str]]:
    yield [
        "compounds",
        "in series",
        "blobs a run",
        "pairs of runs",
        "lowest recall",
        "lowest precision",
        "mean time",
    ]
    for count, in_series, repeats in ((500, 0, 20), (500, 0.6, 20), (1400, 0, 5), (4300, 0, 5)):
        scores, seconds = [], 0.0
        for seed in range(repeats):
            rng = np.random.default_rng(seed)
            runs = distorted_pair(pattern(count, rng, in_series), hardest_distortion(rng), rng)
            start = time.perf_counter()
            found = register_peaks(*runs, RegistrationSettings())
            seconds += time.perf_counter() - start
            scores.append(pairing_accuracy(found))
        lowest = [f"{value:.3f}" for value in np.min(scores, axis=0)]
        yield [
            str(count),
            f"{in_series:.0%}",
            str(len(runs[0])),
            str(repeats),
            *lowest,
            f"{seconds / repeats:.2f} s",
        ]
