"""Timing whole processes."""

import subprocess
import sys
from dataclasses import dataclass

GCXGC = [sys.executable, "-m", "gcxgc_cli"]

# A small process in between, because a child's peak memory starts from its parent's.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def cost(*commands: list, repeats: int = 5) -> list[Cost]:
    """The best time of each command. They take turns, so that all meet the same machine."""
    found = [[] for _ in commands]
    for _ in range(repeats):
        for command, results in zip(commands, found, strict=True):
            words = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
            seconds, kilobytes = subprocess.run(
                words, stdout=subprocess.PIPE, check=True
            ).stdout.split()
            results.append(Cost(float(seconds), float(kilobytes) * 1024 / 1e6))
    return [min(results, key=lambda c: c.seconds) for results in found]
