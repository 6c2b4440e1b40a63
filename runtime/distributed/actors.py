"""Shards that depend on the community. Each is a Dask actor, which the hub calls whenever it needs more from them."""

import pickle
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from threading import Thread
from typing import Any

from wattville.base.cores import mark_as_worker
from wattville.base.errors import SimulationError
from wattville.runtime.distributed.cluster import inputs_on_worker
from wattville.runtime.distributed.parcels import one_at_a_time
from wattville.runtime.distributed.protocol import Brief, Crew, Failure, Question
from wattville.runtime.distributed.shard import Shard, run_shard


class ShardActors:
    """The hub's end. A shard cannot move, since its state is nowhere else."""

    def __init__(self, crew: Crew) -> None:
        cluster, self._workers = crew.cluster, list(crew.briefs)
        self._cluster = cluster
        submit = partial(cluster.client.submit, ShardActor, crew.parcel, cluster.name, actor=True, pure=False)
        with self._reaching(self._workers[0]):
            self._futures = [submit(pickle.dumps(brief), workers=[worker]) for worker, brief in crew.briefs.items()]
            self._actors = [cluster.result_of(future, self._look_at_workers) for future in self._futures]
        cluster.call_directly(self._workers)

    def advance(self, items: list[list[bytes]]) -> list[list[bytes]]:
        return self._call([(own, None) for own in items])

    def answer(self, questions: list[Question]) -> list[list[Any]]:
        return self._call([(None, questions)] * len(self._actors))

    def _call(self, requests: list[Any]) -> list[Any]:
        calls, replies = [], []
        for worker, actor, request in zip(self._workers, self._actors, requests, strict=True):
            with self._reaching(worker):
                calls.append(actor.call(pickle.dumps(request)))
        for worker, call in zip(self._workers, calls, strict=True):
            with self._reaching(worker):
                reply = self._cluster.result_of(call, self._look_at_workers)
            replies.append(pickle.loads(reply))
            if isinstance(replies[-1], Failure):
                raise replies[-1].on(f"the worker {worker}")
        return replies

    @contextmanager
    def _reaching(self, worker: str) -> Iterator[None]:
        """An actor returns its own errors, so any other means that it has gone, whichever Dask raises for that."""
        try:
            with self._cluster.client.as_current():
                yield
        except Exception as error:
            self._look_at_workers()
            raise self._lost(worker) from error

    def _look_at_workers(self) -> None:
        """A machine that vanishes closes no socket, but the scheduler misses it."""
        for worker in set(self._workers) - self._cluster.present_workers().keys():
            raise self._lost(worker)

    def _lost(self, worker: str) -> SimulationError:
        return SimulationError(f"the worker {worker} was lost, perhaps for lack of memory. {self._cluster.advice}")


class ShardActor:
    """The worker's end. A shard may have to wait in the middle of a tick, so it has a thread of its own."""

    def __init__(self, parcel: bytes, cluster: str, brief: bytes) -> None:
        self._thread = _ShardThread(parcel, inputs_on_worker(cluster), pickle.loads(brief))
        self._thread.start()
        weakref.finalize(self, self._thread.requests.put, None)

    def call(self, request: bytes) -> bytes:
        """With items, the shard runs until it needs more. Questions are answered where it stands."""
        self._thread.requests.put(pickle.loads(request))
        return self._thread.replies.get()


class _ShardThread(Thread):
    def __init__(self, parcel: bytes, folder: Path, brief: Brief) -> None:
        super().__init__(name="wattville-shard", daemon=True)
        self.requests, self.replies = SimpleQueue[Any](), SimpleQueue[bytes]()
        self._parcel, self._folder, self._brief = parcel, folder, brief
        self._request: Any = ()  # the last one, or None once Dask has dropped the actor

    def run(self) -> None:
        mark_as_worker()
        with one_at_a_time:
            failure = pickle.dumps(run_shard(self._parcel, self._folder, self._brief, self._wait, self._serve))
        if self._request:
            self.replies.put(failure)
        while self._request is not None and self.requests.get():
            self.replies.put(failure)

    def _serve(self, shard: Shard) -> None:
        while True:
            shard.run_round(shard.exchange.receive())

    def _wait(self, shard: Shard) -> list[bytes]:
        if self._request:
            self.replies.put(pickle.dumps(shard.exchange.sent))
            shard.exchange.sent.clear()
        while True:
            one_at_a_time.release()
            self._request = self.requests.get()
            one_at_a_time.acquire()
            if self._request is None:
                raise SimulationError("the hub has gone")
            items, questions = self._request
            if questions is None:
                return items
            self.replies.put(pickle.dumps(shard.answer(questions)))
