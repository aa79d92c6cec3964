"""Tells every open WebSocket of finished trials and of runs' progress."""

import asyncio
import contextlib
import json
from collections.abc import Iterator

from pydantic import BaseModel

BACKLOG = 64


class Events:
    def __init__(self) -> None:
        self._queues: set[asyncio.Queue[str]] = set()

    def __len__(self) -> int:
        return len(self._queues)

    def publish(self, kind: str, subject: BaseModel) -> None:
        """A listener that has fallen behind loses the oldest events; the log still has them."""
        message = json.dumps({"type": kind, kind: subject.model_dump(mode="json")})
        for queue in self._queues:
            if queue.full():
                queue.get_nowait()
            queue.put_nowait(message)

    @contextlib.contextmanager
    def listen(self) -> Iterator[asyncio.Queue[str]]:
        queue: asyncio.Queue[str] = asyncio.Queue(BACKLOG)
        self._queues.add(queue)
        try:
            yield queue
        finally:
            self._queues.discard(queue)
