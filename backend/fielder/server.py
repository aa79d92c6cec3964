"""`fielder serve`: starts or joins the core, serves until told to stop, and cleans up."""

import asyncio
import contextlib
import errno
import gc
import signal
import socket
import ssl
import sys
from collections.abc import Callable
from types import FrameType
from urllib.parse import urlsplit

import cv2
import uvicorn

from fielder.access.audit import Audit
from fielder.access.gate import Gate
from fielder.access.roles import Role
from fielder.access.tokens import Tokens
from fielder.app import create_app
from fielder.control.link import CoreLink
from fielder.events import Events
from fielder.folder import prepare_folder, station_of
from fielder.log.database import Database, DatabaseDownError
from fielder.runs.manager import RunManager
from fielder.runs.store import RunStore
from fielder.runs.workers import check_cluster
from fielder.services import Services
from fielder.settings import Settings
from fielder.setup.draft import Draft
from fielder.trials.desk import TrialDesk
from fielder.trials.store import TrialStore
from fielder.video.peers import parse_ice_server
from fielder.video.viewers import Viewers
from rt_core.cell.files import load_cell
from rt_core.errors import InputError
from rt_core.logs import log_as_json
from rt_core.runtime.assemble import check_devices
from rt_core.runtime.handle import CoreHandle
from rt_core.runtime.locks import lock_file

UNSENT_BYTES = 16384
"""What the kernel may queue for one client, so that a slow one gets fresh data, not a backlog."""


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, services: Services) -> None:
        super().__init__(config)
        self._services = services

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # The arm first: once the port closes, nobody could stop it.
        await self._services.runs.close()
        await self._services.core.stand_down()
        await self._services.viewers.close()
        await super().shutdown(sockets)


def serve(settings: Settings, say: Callable[[str], None], ready: Callable[[str], None]) -> None:
    """`say` gets news for the operator, and `ready` the URL."""
    cell = load_cell(settings.cell)
    cell = cell.with_simulated_arm() if settings.shadow else cell
    _check(settings)
    check_devices(cell)
    signal.signal(signal.SIGTERM, _interrupt)
    with contextlib.ExitStack() as stack, contextlib.suppress(KeyboardInterrupt):
        listener = stack.enter_context(_listen(settings))
        folder = prepare_folder(settings.data_dir)
        refusal = f"another server is using {folder}: stop it, or give --data-dir"
        stack.enter_context(lock_file(folder / "server.lock", refusal))
        database = stack.enter_context(contextlib.closing(Database.open(settings.db, folder)))
        draft, events = Draft(cell, folder), Events()
        say("Starting the core. The very first start compiles its kernels, for about a minute.")
        core = CoreLink(CoreHandle(draft.cell, folder), folder)
        trials = TrialDesk(core, TrialStore(database), events, settings)
        stack.callback(_store_last, trials)
        stack.callback(core.close)
        gate = Gate(Tokens(folder), settings.auth or settings.exposed or not cell.arm.simulated)
        runs = RunManager(RunStore(database, station_of(folder)), core, trials, events, settings)
        viewers = Viewers(core, settings)
        services = Services(
            settings, gate, Audit(folder), events, core, trials, runs, viewers, draft
        )
        server = _Server(_configure(settings, services), services)
        core.handle.wait_until_ready()
        if gate.required and not gate.tokens.all():
            say(f"Sign in with this token, shown only once: {gate.tokens.add('admin', Role.ADMIN)}")
        log_as_json()
        cv2.setNumThreads(0)
        sys.setswitchinterval(0.001)  # So that a busy thread cannot keep a stop waiting.
        gc.freeze()  # Nor can a full collection, which would walk every module ever imported.
        listener.listen(256)
        ready(_url(settings, listener))
        asyncio.run(server.serve([listener]))


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _store_last(trials: TrialDesk) -> None:
    with contextlib.suppress(DatabaseDownError):  # Then they wait in the spool for the next start.
        trials.store_spooled()


def _check(settings: Settings) -> None:
    if bool(settings.tls_cert) != bool(settings.tls_key):
        raise InputError("--tls-cert and --tls-key must be given together")
    if settings.tls_cert:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        except OSError as error:
            raise InputError(f"cannot use the TLS certificate and key: {error}") from None
    public = urlsplit(settings.public_url or "http://unset")
    if public.scheme not in ("http", "https") or not public.hostname:
        raise InputError("--public-url must look like https://lab.example/fielder")
    for server in settings.ice_servers:
        parse_ice_server(server)
    if settings.cluster:
        check_cluster()


def _listen(settings: Settings) -> socket.socket:
    """Bound now, so that a port in use is the first thing said; it listens once all is ready."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, UNSENT_BYTES)
    try:
        listener.bind((settings.host, settings.port))
    except OSError as error:
        listener.close()
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"port {settings.port} is in use: choose another with --port"
            ) from None
        raise InputError(f"cannot listen on {settings.host}: {error.strerror}") from None
    return listener


def _configure(settings: Settings, services: Services) -> uvicorn.Config:
    return uvicorn.Config(
        create_app(services),
        log_config=None,
        access_log=False,
        server_header=False,
        ssl_certfile=settings.tls_cert,
        ssl_keyfile=settings.tls_key,
        proxy_headers=bool(settings.public_url),
        ws_max_size=65536,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )


def _url(settings: Settings, listener: socket.socket) -> str:
    host = socket.gethostname() if settings.host in ("0.0.0.0", "::") else settings.host
    host = f"[{host}]" if ":" in host else host
    return f"{'https' if settings.tls_cert else 'http'}://{host}:{listener.getsockname()[1]}"
