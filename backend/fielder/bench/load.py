"""Viewers and API clients, to keep a server busy while it is measured."""

import asyncio
import contextlib
import multiprocessing
import os
import random
import time
from collections.abc import Callable, Iterator
from multiprocessing.sharedctypes import Synchronized
from typing import Any

import httpx
import websockets
from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription

from fielder.video.peers import confine_to

API_RATE = 20
"""Requests a second."""
TROUBLE = (httpx.HTTPError, OSError, websockets.WebSocketException)


async def watch_webrtc(url: str, seconds: float, count: Callable[[], None]) -> None:
    """Receive and decode two cameras, as the dashboard does."""
    confine_to("127.0.0.1")
    peer = RTCPeerConnection(RTCConfiguration([]))
    lines = [peer.addTransceiver("video", "recvonly") for _ in range(2)]
    try:
        await peer.setLocalDescription(await peer.createOffer())
        async with httpx.AsyncClient(trust_env=False) as http:
            offer = {"sdp": peer.localDescription.sdp}
            reply = await http.post(f"{url}/api/v1/webrtc/offer", json=offer)
        await peer.setRemoteDescription(RTCSessionDescription(**reply.raise_for_status().json()))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while True:
                    await asyncio.gather(*(line.receiver.track.recv() for line in lines))
                    count()
    finally:
        await peer.close()


async def _watch_mjpeg(url: str, seconds: float) -> None:
    async with httpx.AsyncClient(base_url=f"{url}/api/v1", trust_env=False) as http:
        camera = next(iter((await http.get("/status")).json()["rates"]["camera_fps"]))
        async with http.stream("GET", f"/cameras/{camera}/stream.mjpg") as reply:
            reply.raise_for_status()
            await asyncio.sleep(seconds)  # It never reads: the worst kind of viewer.


async def _watch_socket(url: str, seconds: float) -> None:
    async with websockets.connect(f"ws{url[4:]}/api/v1/ws", proxy=None, close_timeout=1) as socket:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            await socket.recv()


async def _poll(url: str) -> None:
    async with httpx.AsyncClient(base_url=f"{url}/api/v1", trust_env=False) as http:
        while True:
            for path in ("/status", "/trials", "/status", "/stats?group_by=outcome"):
                with contextlib.suppress(*TROUBLE):
                    await http.get(path)
                await asyncio.sleep(1 / API_RATE)


async def _come_and_go(url: str, stay: float, count: Callable[[], None]) -> None:
    rng = random.Random(0)
    while True:
        seconds, kind = rng.uniform(0.2, 1.8) * stay, rng.randrange(3)
        try:
            if kind:
                await (_watch_mjpeg if kind == 1 else _watch_socket)(url, seconds)
            else:
                await watch_webrtc(url, seconds, lambda: None)
            count()
        except Exception:  # The server is being killed on purpose.
            await asyncio.sleep(0.5)


def _work(url: str, viewers: int, api: bool, stay: float | None, counter: Any) -> None:
    def count() -> None:
        counter.value += 1

    async def main() -> None:
        jobs = [watch_webrtc(url, 1e9, count) for _ in range(viewers)]
        jobs += [_poll(url)] if api else []
        jobs += [_come_and_go(url, stay, count)] if stay else []
        everything, parent = asyncio.gather(*jobs), os.getppid()
        while os.getppid() == parent and not everything.done():
            await asyncio.sleep(0.5)

    asyncio.run(main())


@contextlib.contextmanager
def load(
    url: str, viewers: int = 0, api: bool = False, stay: float | None = None
) -> "Iterator[Synchronized[int]]":
    """In a process of its own. With `stay`, viewers of every kind come and go about that often.

    Gives a count: of frame pairs that the steady viewers decoded, or of visits.
    """
    context = multiprocessing.get_context("spawn")
    counter = context.Value("q", 0, lock=False)
    process = context.Process(target=_work, args=(url, viewers, api, stay, counter), daemon=True)
    process.start()
    try:
        yield counter
    finally:
        process.kill()
        process.join()
