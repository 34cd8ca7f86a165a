"""Names for processes, so that a lock file can say who holds it and others can tell when that one has died."""

import contextlib
import os
import socket
from pathlib import Path


def _place() -> str:
    """The host and the process namespace: containers on one host do not share process numbers."""
    try:
        return f"{socket.gethostname()} {os.stat('/proc/self/ns/pid').st_ino}"
    except OSError:
        return f"{socket.gethostname()} 0"


def own_name() -> str:
    return f"{_place()} {os.getpid()}"


def known_dead(name: str) -> bool:
    """Whether the named process has certainly ended. Of one on another host, nothing is known."""
    place, _, pid = name.rpartition(" ")
    if place != _place() or not pid.isdigit():
        return False
    try:
        os.kill(int(pid), 0)
    except ProcessLookupError:
        return True
    except OSError:
        return False
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    return False
