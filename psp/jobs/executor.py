"""Run independent jobs here, on local processes or on a Dask cluster. Results come back by value."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from psp._support.errors import InputError
from psp._support.extras import import_extra

Job = Callable[[], Any]  # picklable


@dataclass(frozen=True)
class Failure:
    message: str
    is_bad_input: bool = False


def run_jobs(jobs: Mapping[str, Job], workers: int, scheduler: str | None = None) -> Iterator[tuple[str, Any]]:
    """Each job's name with its result or Failure, as they finish."""
    if scheduler and jobs:
        return _on_cluster(jobs, scheduler)
    if min(workers, len(jobs)) > 1:
        return _on_processes(jobs, min(workers, len(jobs)))
    return ((name, attempt(job)) for name, job in jobs.items())


def attempt(job: Job) -> Any:
    try:
        with threadpool_limits(1):
            return job()
    except InputError as error:
        return Failure(str(error), is_bad_input=True)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        wait([parent.sentinel])
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _on_processes(jobs: Mapping[str, Job], workers: int) -> Iterator[tuple[str, Any]]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    names = {}
    try:
        names = {pool.submit(attempt, job): name for name, job in jobs.items()}
        for future in as_completed(names):
            lost = Failure(
                "a worker process died, perhaps for lack of memory. Run the command again, with fewer --workers."
            )
            yield names.pop(future), lost if future.exception() else future.result()
    finally:
        for worker in set(multiprocessing.active_children()) - others if names else ():
            worker.terminate()
        pool.shutdown()


def _on_cluster(jobs: Mapping[str, Job], scheduler: str) -> Iterator[tuple[str, Any]]:
    """Dask itself runs a job again elsewhere if its worker dies."""
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
    with client:
        names = {client.submit(attempt, _Sealed(job), pure=False): name for name, job in jobs.items()}
        for future in distributed.as_completed(list(names), loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = Failure(f"the cluster lost this job ({type(error).__name__}: {error})")
            yield names.pop(future), result
            future.release()


class _Sealed:
    """Keeps Dask from taking a job apart in search of its own collections."""

    def __init__(self, job: Job):
        self.job = job

    def __call__(self) -> Any:
        return self.job()
