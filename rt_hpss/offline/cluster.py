"""Runs jobs on a Dask cluster that is already there."""

import logging
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar

from ..errors import UserError

Job = TypeVar("Job")
Result = TypeVar("Result")

CONNECT_SECONDS = 10
MOST_SUBMITTED = 10_000  # enough for any cluster's threads, and light on its scheduler


def run_on_cluster(
    function: Callable[[Job], Result], jobs: list[Job], address: str
) -> Iterator[tuple[Job, Result | UserError]]:
    """Yields each job with its outcome. Dask itself gives the jobs of a worker that dies to the others."""
    try:
        distributed: Any = import_module("distributed")
    except ImportError:
        raise UserError("--scheduler needs Dask; run `pip install '.[cluster]'` in the checkout") from None

    def rt_hpss(work: bytes) -> Any:
        """Runs a pickled job. It is nested so that Dask sends its code to a scheduler with no rt_hpss."""
        function, job = pickle.loads(work)
        return function(job)

    with _connect(distributed, address) as client:
        if not client.nthreads():
            print(f"rt-hpss: {address} has no workers yet; waiting for one", file=sys.stderr, flush=True)
        waiting, submitted, finishing = iter(jobs), {}, distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for job in islice(waiting, count):
                future = client.submit(rt_hpss, pickle.dumps((function, job)), pure=False)
                submitted[future] = job
                finishing.add(future)

        submit(MOST_SUBMITTED)
        for future in finishing:
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = UserError("every worker that took this job died; check the file, and their memory")
            except (CancelledError, OSError):
                raise UserError(
                    f"lost the Dask scheduler at {address}; run this again once it is back"
                ) from None
            except Exception as error:
                raise UserError(
                    f"a Dask worker cannot run the job ({error}); "
                    "give every worker the same Python and rt-hpss as here"
                ) from None
            yield submitted.pop(future), outcome
            submit(1)


def _connect(distributed: Any, address: str) -> Any:
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what is reported here
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            distributed.comm.get_address_host_port(address)  # or else an empty address starts a cluster
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise UserError(
            f"no Dask scheduler answers at {address!r}; give the address that it prints, as tcp://HOST:PORT"
        ) from None
