"""Workers of a dask.distributed cluster that shares this machine's file system."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Sequence
from itertools import islice
from typing import Any

from gcxgc_cli.batch.outcome import Outcome, Task, Value, attempt, killed
from gcxgc_cli.errors import InputError, UsageError

_CONNECT_S = 15
_AHEAD = 4


def map_on_cluster(
    work: Callable[..., Value], tasks: Sequence[Task], address: str
) -> Generator[Outcome[Value]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError(
            "--scheduler needs the cluster extra; add it with: pip install distributed"
        ) from None
    # It reports each result that it fetches again after a worker died, which is nothing wrong.
    logging.getLogger("distributed.client").setLevel(logging.ERROR)
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False, direct_to_workers=False)
    except (OSError, ValueError):
        raise UsageError(
            "no dask scheduler answers; start one with `dask scheduler`, or check the address",
            address,
        ) from None
    with client:
        remaining = iter(tasks)
        running: deque[tuple[Task, Any]] = deque()
        for _ in tasks:
            room = _AHEAD * max(sum(client.nthreads().values()), 2) - len(running)
            running += (
                (t, client.submit(attempt, work, t, pure=False))
                for t in islice(remaining, max(room, 0))
            )
            task, future = running.popleft()
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = killed(task)
            except Exception as error:
                cause = f"the cluster failed ({type(error).__name__}); check its workers' gcxgc"
                raise InputError(cause, address) from None
            yield outcome
