"""Runs a study's jobs on all cores, and shows how far they are."""

import multiprocessing
import os
import signal
from collections.abc import Callable, MutableSequence, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from threading import Thread
from typing import TypeVar

Result = TypeVar("Result")
Progress = Callable[[float], None]  # told the share done
Job = Callable[[Progress], Result]  # must pickle: a `partial` of a module's function

FEWEST_ROWS = 4000  # with less data, starting processes costs more than it saves
MOST_JOBS_SHOWN = 1024
_shares: MutableSequence[float] = []  # in a worker: how far each job is


def quietly(share: float) -> None:
    """A Progress that shows nothing."""


class Workers:
    """`Workers()` works in this process and shows nothing. Use any other in a `with`."""

    def __init__(self, rows: int = 0, show: Callable[[str], AbstractContextManager[Progress]] | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.count = cores if rows >= FEWEST_ROWS else 1
        self.show = show or (lambda label: nullcontext(quietly))
        self._pool: ProcessPoolExecutor | None = None

    def __enter__(self) -> "Workers":
        if self.count > 1:
            context = multiprocessing.get_context("spawn")  # forking is unsafe beside the progress bar's thread
            self._shares = context.RawArray("d", MOST_JOBS_SHOWN)
            self._pool = ProcessPoolExecutor(self.count, context, _start_worker, (self._shares,))
        return self

    def __exit__(self, *failure: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def run(self, label: str, jobs: Sequence[Job[Result]]) -> list[Result]:
        """The results in the jobs' order. Put the longest job first."""
        with self.show(label) as progress:
            if self._pool is None or len(jobs) < 2:
                return [job(partial(_part, progress, index, len(jobs))) for index, job in enumerate(jobs)]
            self._shares[:] = [0.0] * MOST_JOBS_SHOWN
            futures = [self._pool.submit(_work, job, index % MOST_JOBS_SHOWN) for index, job in enumerate(jobs)]
            while True:
                done, waiting = wait(futures, 0.2, FIRST_EXCEPTION)
                for future in done:
                    future.result()  # raises what the job raised
                if not waiting:
                    return [future.result() for future in futures]
                progress(sum(self._shares) / min(len(jobs), MOST_JOBS_SHOWN))


def _part(progress: Progress, index: int, count: int, share: float) -> None:
    progress((index + share) / count)


def _start_worker(shares: MutableSequence[float]) -> None:
    global _shares
    _shares = shares
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(job: Job[Result], index: int) -> Result:
    result = job(partial(_shares.__setitem__, index))
    _shares[index] = 1.0
    return result
