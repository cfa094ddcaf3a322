"""Run independent jobs here, on local processes or on a Dask cluster. Results come back by value."""

import multiprocessing
import os
import pickle
import platform
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import threadpool_limits

from psp._support.extras import import_extra
from psp._support.processes import collect_garbage_seldom
from psp._support.version import __version__
from psp.errors import InputError

Job = Callable[[], Any]  # picklable, as is its result
_CONNECTION_SECONDS = 20  # how long to wait for a Dask scheduler
_MOST_ON_WINDOWS = 61  # processes, as ProcessPoolExecutor documents


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a job that gave none. With `is_bad_input`, the fault is in what the user gave."""

    message: str
    is_bad_input: bool = False


def run_jobs(jobs: Mapping[str, Job], workers: int, scheduler: str | None = None) -> Iterator[tuple[str, Any]]:
    """Run jobs, each on one thread. One that fails does not stop the others.

    Parameters
    ----------
    jobs
        By name.
    workers
        The most local processes to use. With one, the jobs run in this process.
    scheduler
        The address of a Dask scheduler, whose workers then run the jobs instead.

    Returns
    -------
    iterator
        Each job's name with its result or Failure, as they finish.
    """
    if scheduler and jobs:
        return _on_cluster(jobs, scheduler)

    processes = min(workers, len(jobs), _MOST_ON_WINDOWS if sys.platform == "win32" else workers)
    if processes > 1:
        return _on_processes(jobs, processes)
    return ((name, attempt(job)) for name, job in jobs.items())


def attempt(job: Job) -> Any:
    """The job's result, or a Failure if it raises. Numerical libraries are held to one thread meanwhile."""
    try:
        with threadpool_limits(1):
            return job()
    except InputError as error:
        return Failure(str(error), is_bad_input=True)
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _on_processes(jobs: Mapping[str, Job], processes: int) -> Iterator[tuple[str, Any]]:
    other_children = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(processes, mp_context=multiprocessing.get_context("spawn"), initializer=_start_worker)
    unfinished: dict[Future, str] = {}
    try:
        for name, job in jobs.items():
            unfinished[pool.submit(attempt, job)] = name
        for future in as_completed(unfinished):
            yield unfinished.pop(future), _process_result(future)
    finally:
        if unfinished:  # after Ctrl-C or an error, the pool would first finish all its jobs
            for worker in set(multiprocessing.active_children()) - other_children:
                worker.terminate()
        pool.shutdown()


def _process_result(future: Future) -> Any:
    if future.exception():
        return Failure(
            "a worker process died, perhaps for lack of memory. Run the command again, with fewer --workers."
        )
    return future.result()


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    collect_garbage_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)


def _on_cluster(jobs: Mapping[str, Job], scheduler: str) -> Iterator[tuple[str, Any]]:
    """Dask itself runs a job again elsewhere if its worker dies.

    The scheduler unpickles every task. Jobs travel inside theirs as bytes, so that it needs no psp.
    """
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error}). Check the address.") from None

    run_on_worker = _worker_function(__version__)
    with client:
        unfinished = {}
        for name, job in jobs.items():
            pickled_job = pickle.dumps(partial(attempt, job))
            unfinished[client.submit(run_on_worker, pickled_job, pure=False)] = name

        for future in distributed.as_completed(list(unfinished), loop=client.loop):
            yield unfinished.pop(future), _cluster_result(future)
            future.release()


def _worker_function(version: str) -> Callable[[bytes], bytes | str]:
    """What a Dask worker runs. It gives the pickled result, or in words why that worker cannot be used.

    Dask sends a nested function's code, not its name. This one may therefore use only the standard library until it
    has found the right psp.
    """

    def run_psp_job(pickled_job: bytes) -> bytes | str:
        worker = f"a Dask worker on {platform.node()}"
        try:
            psp = import_module("psp")
        except ImportError as error:
            return f"{worker} has no psp ({error})"

        found = getattr(psp, "__version__", "of an unknown version")
        if found != version:
            return f"{worker} has psp {found}"

        try:
            job = pickle.loads(pickled_job)
        except Exception as error:
            return f"{worker} has psp {found} but cannot load the job ({type(error).__name__}: {error})"
        return pickle.dumps(job())

    return run_psp_job


def _cluster_result(future: Any) -> Any:
    try:
        reply = future.result()
    except Exception as error:
        return Failure(f"the cluster lost this job ({type(error).__name__}: {error})")

    if isinstance(reply, str):
        return Failure(
            f"{reply}, and this is psp {__version__}. "
            "Install this same psp on every worker, restart the workers, and run the command again."
        )
    return pickle.loads(reply)
