# SPDX-License-Identifier: GPL-3.0-or-later
"""Local processes, or a Dask cluster, behind one executor."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from .._arguments import integer
from .._sources import Digests, changed
from .._user_code import drop_stale_bytecode


def usable_cores() -> int:
    """Those on which this process may run, which can be fewer than the machine has."""
    return len(os.sched_getaffinity(0))


class Workers(ExitStack):
    """`count` local processes, by default one for each core, or the Dask cluster at `scheduler`.

    They start when first needed, and end with the `with` block.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        super().__init__()
        self._count = usable_cores() if count is None else integer("workers", count, 1, 4096)
        self._scheduler = scheduler
        self._pool: Executor | None = None
        self._sources: Digests = {}
        self._read: Digests = {}

    def renew_for(self, sources: Digests) -> None:
        """End the local processes if they may hold an earlier state of one of these."""
        edited = any(self._sources.get(name, now) != now for name, now in sources.items())
        for name in changed(self._read):
            drop_stale_bytecode(Path(name))  # a new process would take it for the module
            edited = True
        self._sources |= sources
        if edited and self._pool and self._scheduler is None:
            self._pool.shutdown(cancel_futures=True)
            self._pool, self._read = None, {}

    def note(self, read: Digests) -> None:
        """A worker has read these files, and may still hold what they said."""
        self._read |= read

    def executor(self) -> tuple[Executor, int]:
        """The executor, and how many tasks it runs at once."""
        if self._pool is None:
            self._pool = self._start() if self._scheduler is None else self._connect()
            self.callback(setattr, self, "_pool", None)
        return self._pool, self._count

    def _start(self) -> Executor:
        pool = ProcessPoolExecutor(
            self._count, multiprocessing.get_context("spawn"), _follow_parent
        )
        self.callback(pool.shutdown, cancel_futures=True)
        return pool

    def _connect(self) -> Executor:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError("a scheduler needs Dask: install python3-distributed") from None
        client = self.enter_context(Client(self._scheduler, timeout=10, set_as_default=False))
        self._count = max(sum(client.nthreads().values()), 1)
        return client.get_executor(pure=False)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and ends if that is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
