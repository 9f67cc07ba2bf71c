"""Running independent tasks here, on local processes or on a Dask cluster. Results come in any order."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from time import perf_counter, sleep
from typing import Any, TypeAlias

from bayeslife.arguments import Array, whole_number
from bayeslife.errors import BayesLifeError

Task: TypeAlias = Callable[[], Array]

_TRIAL = 0.5  # seconds of work that show how long the rest will take
_WORTH_WORKERS = 3.0  # seconds; starting them takes about one
_WATCH = 0.25  # seconds between a worker's looks at its parent


class Workers:
    """Where tasks run. By default they start here, and move to all cores once that is seen to pay."""

    def __init__(self, workers: int | None, client: Any) -> None:
        if client is not None and not (hasattr(client, "submit") and hasattr(client, "scheduler_info")):
            raise BayesLifeError(f"client must be a dask.distributed.Client, not {type(client).__name__}.")
        if client is not None and workers is not None:
            raise BayesLifeError("workers= counts local processes, and a client has its own. Give only one.")
        self._count = None if workers is None else whole_number("workers", workers, most=1024)
        self._client, self._spent = client, 0.0

    def run(self, tasks: Mapping[int, Task]) -> Generator[tuple[int, Array]]:
        """Each task's key with its result. Closing the generator abandons the rest."""
        from threadpoolctl import threadpool_limits

        # Threads gain nothing on matrices so small, and their number could change the last digits.
        with threadpool_limits(1):
            if self._client is not None:
                yield from _on_cluster(self._client, tasks)
                return
            left = dict(tasks)
            yield from self._here(left)
            if left:
                yield from _on_processes(self._processes(), left)

    def _here(self, left: dict[int, Task]) -> Iterator[tuple[int, Array]]:
        """Takes tasks out of `left` for as long as workers would not pay."""
        spent, done = 0.0, 0
        while left and not (len(left) > 1 and self._worthwhile(spent / max(done, 1) * len(left))):
            key, started = next(iter(left)), perf_counter()
            result = left.pop(key)()
            seconds = perf_counter() - started
            spent, done, self._spent = spent + seconds, done + 1, self._spent + seconds
            yield key, result

    def _worthwhile(self, seconds_left: float) -> bool:
        if self._count is None and self._spent > _TRIAL and seconds_left > _WORTH_WORKERS:
            self._count = self._processes()
        return (self._count or 1) > 1

    def _processes(self) -> int:
        from joblib import cpu_count

        return self._count or int(cpu_count())


def _keyed(key: int, task: Task) -> tuple[int, Array]:
    return key, task()


def _end_with_parent(parent: int) -> None:
    """Run in each new worker. A parent that is killed cannot stop them, so they watch for that themselves."""

    def watch() -> None:
        while os.getppid() == parent:
            sleep(_WATCH)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _on_processes(count: int, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Array]]:
    """Loky's workers import no script again, so a notebook and a script without a guard both work."""
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=_end_with_parent, initargs=(os.getpid(),)
    ):
        pool = Parallel(count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        with closing(pool(delayed(_keyed)(*entry) for entry in tasks.items())) as results:
            yield from results
    except BrokenProcessPool as error:
        raise BayesLifeError(
            "A worker process died, perhaps for lack of memory.",
            "Try fewer workers=, or workers=1 for none.",
            shell="Try fewer --workers, or 1 for none.",
        ) from error


def _on_cluster(client: Any, tasks: Mapping[int, Task]) -> Iterator[tuple[int, Array]]:
    """The scheduler gives a lost worker's tasks to another, and a task depends on nothing but itself."""
    from distributed import as_completed

    futures = client.map(_keyed, list(tasks), list(tasks.values()), pure=False)
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        if client.status == "running":
            client.cancel(futures)
