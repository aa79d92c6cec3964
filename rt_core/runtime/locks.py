"""Locks that the kernel frees when their holders die."""

import fcntl
import hashlib
import socket
import time
from pathlib import Path
from typing import IO

from rt_core.errors import InputError


def lock_file(path: Path, refusal: str, patience: float = 0.0) -> IO[str]:
    """Hold the lock for as long as the returned file is open, here or in a forked child."""
    file, deadline = path.open("a"), time.monotonic() + patience
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return file
        except BlockingIOError:
            if time.monotonic() >= deadline:
                file.close()
                raise InputError(refusal) from None
            time.sleep(0.05)


def lock_arm(driver: str, address: str | None) -> socket.socket:
    """One real arm, one core: whichever user started it, and from whichever data folder."""
    name = hashlib.sha256(f"{driver} {address}".lower().encode()).hexdigest()[:24]
    holder = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        holder.bind(f"\0fielder-arm-{name}")
    except OSError:
        holder.close()
        raise InputError(f"another core already controls the arm at {address}: stop it") from None
    return holder
