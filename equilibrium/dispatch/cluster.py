"""Dispatch on the workers of a Dask cluster. Only capacities and yearly accounts travel each round.

Series and states are results of tasks, never scattered data. So if a worker dies, the scheduler
replays that worker's rounds elsewhere, and the answer is the same.
"""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from equilibrium.dispatch.dispatcher import Dispatch, Dispatcher
from equilibrium.dispatch.fleet import Fleet
from equilibrium.dispatch.request import Request
from equilibrium.dispatch.run import Report, Run
from equilibrium.dispatch.state import State, operations
from equilibrium.errors import InputError
from equilibrium.files.version import installation
from kkt.market import Market, Scenario
from kkt.point import Operation

logger = logging.getLogger(__name__)

Content = TypeVar("Content")

CONNECT_SECONDS = 10
BATCHES_BEFORE_WORKERS = 16  # a cluster that scales on demand has no workers until it has tasks


class Parcel(Generic[Content]):
    """Data that Dask does not search for tasks, and whose size it knows before moving it."""

    def __init__(self, content: Content, size: int = 0) -> None:
        self.content, self.size = content, size

    def __sizeof__(self) -> int:
        return self.size


Series = Parcel[tuple[Sequence[Scenario], Sequence[Scenario]]]  # scenarios, and their leaders
Results = Parcel[tuple[list[State], Report]]


class ClusterDispatcher(Dispatcher):
    """One batch of scenarios to each worker thread. Its states are futures, one per batch."""

    def __init__(self, market: Market, client: Any) -> None:
        super().__init__(market, threads=1)
        self.client = client
        places = worker_threads(client) or [None] * BATCHES_BEFORE_WORKERS
        count = min(len(places), len(market.scenarios))
        ends = np.linspace(0, len(market.scenarios), count + 1).round().astype(int)
        leaders = self.siblings.leaders
        batches = [(market.scenarios[a:b], leaders[a:b]) for a, b in pairwise(ends)]
        self._series = [
            keep_on_workers(client, Parcel(batch, _size(batch[0])), place)
            for batch, place in zip(batches, places, strict=False)
        ]

    def __exit__(self, *_: object) -> None:
        self._series = []  # the workers forget a result once no future refers to it

    def operations(self, dispatch: Dispatch) -> tuple[Operation, ...]:
        with staying_connected():
            fleet = Parcel(self.fleet)
            return tuple(self._gather(self._submit(_operations, dispatch.states, fleet)))

    def _dispatch_each(self, request: Request, starts: Sequence[Any]) -> tuple[list[Any], Report]:
        with staying_connected():
            results = self._submit(_dispatch, starts, Parcel((self.fleet, request)))
            reports = self._gather(self.client.map(_reports, results, pure=False))
            return results, Report.joined(reports)

    def _submit(self, task: Any, states: Sequence[Any], shared: Parcel[Any]) -> list[Any]:
        pairs = zip(self._series, states, strict=False)  # a cold start has one None per scenario
        return [self.client.submit(task, *pair, shared, pure=False) for pair in pairs]

    def _gather(self, futures: list[Any]) -> list[Any]:
        return list(chain.from_iterable(self.client.gather(futures)))


def open_dispatcher(market: Market, threads: int | None, client: Any) -> Dispatcher:
    """On this machine, or on the workers of a Dask client."""
    return Dispatcher(market, threads) if client is None else ClusterDispatcher(market, client)


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None for no address."""
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler: found no address; give one, such as tcp://HOST:8786.")
    client_type = _client_type()
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(address.strip())  # on a malformed one, a client hangs as it closes
        client = client_type(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"--scheduler: found no Dask scheduler at {address!r} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error
    dask_log = logging.getLogger("distributed")
    level = dask_log.level
    dask_log.setLevel(logging.CRITICAL)  # it would add tracebacks to our own errors
    try:
        with client:
            yield client
    finally:
        dask_log.setLevel(level)


def worker_threads(client: Any) -> list[Any]:
    """A worker's address for each of its threads, dealt in turn. Refuses unfit workers."""
    if not isinstance(client, _client_type()) or client.asynchronous or client.status != "running":
        raise InputError(
            f"client: found {client!r:.80}; give an open, synchronous distributed.Client."
        )
    with staying_connected():
        # A module's function travels by name. A nested one's bytecode would crash another Python.
        threads, answers = client.nthreads(), client.run(installation, on_error="return")
    for worker, found in answers.items():
        if found != installation() and not isinstance(found, OSError):  # or it has just died
            theirs = found if isinstance(found, str) else f"another version or none ({found!r})"
            raise InputError(
                f"The Dask worker at {worker} has {theirs}, and this is {installation()}. "
                "Install the same Python and the same copy of ldes-equilibrium on every worker."
            )
    if not threads:
        logger.warning("The Dask scheduler has no workers yet. Waiting for one.")
    turns = range(max(threads.values(), default=0))
    return [worker for turn in turns for worker in sorted(threads) if turn < threads[worker]]


def keep_on_workers(client: Any, parcel: Parcel[Any], worker: str | None = None) -> Any:
    """A future of the parcel. The scheduler holds a copy, to replace one that is lost."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        loosely = worker is not None
        return client.submit(_keep, parcel, workers=worker, allow_other_workers=loosely, pure=False)


@contextmanager
def staying_connected() -> Iterator[None]:
    """Turn the loss of the scheduler, or of every try at a task, into a ConnectionError."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.client import ClosedClientError
    from distributed.comm import CommClosedError

    try:
        yield
    except KilledWorker as error:
        raise ConnectionError(
            "A task ended each Dask worker that ran it. Give the workers more memory."
        ) from error
    except (CancelledError, ClosedClientError, CommClosedError) as error:
        raise ConnectionError(
            "The Dask scheduler was lost or cancelled the work. Check it, and run this again."
        ) from error


def _client_type() -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A cluster needs Dask, which is not installed. Install this package with its `dask` "
            "extra, or run `pip install distributed`."
        ) from error
    return Client


def _size(scenarios: Sequence[Scenario]) -> int:
    return sum(4 * s.hours.nbytes + 2 * s.availability.nbytes for s in scenarios)


def _keep(parcel: Parcel[Content]) -> Parcel[Content]:
    return parcel


def _dispatch(
    series: Series, earlier: Results | None, shared: Parcel[tuple[Fleet, Request]]
) -> Results:
    scenarios, leaders = series.content
    starts: Sequence[State | None] = earlier.content[0] if earlier else [None] * len(scenarios)
    states, report = Run(*shared.content)(scenarios, leaders, starts)
    return Parcel((states, report), sum(table.nbytes for s in states for table in s.position))


def _reports(results: Results) -> list[Report]:
    return [results.content[1]]


def _operations(series: Series, results: Results, fleet: Parcel[Fleet]) -> list[Operation]:
    return operations(fleet.content, series.content[0], results.content[0])
