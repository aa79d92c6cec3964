"""Workers stay for a while after a run, so that a script's next one need not wait for new ones."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor

from fielder.runs.workers import open_workers

KEPT = 30.0
"""Seconds. An idle worker holds some hundreds of megabytes."""


class KeptWorkers:
    """For one borrower at a time."""

    def __init__(self, count: int | None, cluster: str | None) -> None:
        self._count, self._cluster, self._stack = count, cluster, contextlib.ExitStack()
        self._opening: asyncio.Task[tuple[Executor, int]] | None = None
        self._closing: asyncio.Task[None] | None = None
        self._timer: asyncio.TimerHandle | None = None

    @contextlib.asynccontextmanager
    async def borrow(self) -> AsyncIterator[tuple[Executor, int]]:
        """As `open_workers`. After a run that failed or was cancelled, the next gets new ones."""
        if self._timer:
            self._timer.cancel()
        try:
            yield await self._open()
        except BaseException:
            await self.dismiss()
            raise
        self._timer = asyncio.get_running_loop().call_later(KEPT, self.dismiss)

    async def _open(self) -> tuple[Executor, int]:
        if self._opening and not await _answers(self._opening.result()[0]):
            await self.dismiss()
        if not self._opening:
            workers = open_workers(self._count, self._cluster)
            self._opening = asyncio.create_task(
                asyncio.to_thread(self._stack.enter_context, workers)
            )
        return await asyncio.shield(self._opening)

    def dismiss(self) -> asyncio.Task[None]:
        stack, earlier = self._stack, [each for each in (self._opening, self._closing) if each]

        async def close() -> None:
            await asyncio.gather(*earlier, return_exceptions=True)
            await asyncio.to_thread(stack.close)

        self._stack, self._opening = contextlib.ExitStack(), None
        self._closing = asyncio.create_task(close())
        return self._closing


async def _answers(executor: Executor) -> bool:
    """False if a worker died while it was idle, which breaks a pool of processes for good."""
    if not isinstance(executor, ProcessPoolExecutor):
        return True  # A cluster looks after its own workers.
    try:
        await asyncio.wrap_future(executor.submit(int))
    except BrokenExecutor:
        return False
    return True
