"""Progress on stderr: a bar on a terminal, an occasional plain line in a log. Shown when the logger shows info."""

import logging
import os
import sys
import time

from hpcsp.messages import log, time_text

BAR_WIDTH = 30


def _on_terminal() -> bool:
    if sys.stderr.isatty():
        return True
    # A launcher forwards stderr through a pipe, so look at where the launcher's own goes.
    process = os.getppid()
    try:
        for _ in range(3):
            name = os.path.basename(os.readlink(f"/proc/{process}/exe"))
            if name.startswith(("mpirun", "mpiexec", "prterun", "orterun")):
                return os.readlink(f"/proc/{process}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
            with open(f"/proc/{process}/stat") as stat:
                process = int(stat.read().rpartition(")")[2].split()[1])
    except OSError:
        pass
    return False


class Progress:
    """Counts up to `total`. Time left is judged by the pace since the first step, which includes compiling."""

    def __init__(self, label: str, total: int, done: int = 0, *, shown: bool = True) -> None:
        self.label, self.total, self.done = label, total, done
        self._shown = shown and log.isEnabledFor(logging.INFO)
        self._bar = self._shown and _on_terminal()
        self._first: tuple[float, int] | None = None
        self._gap = 0.2 if self._bar else 10.0
        self._due = time.monotonic() + max(self._gap, 0.5)
        self._drawn = False

    def advance(self, amount: int) -> None:
        if not (self._shown and amount):
            return
        now, self.done = time.monotonic(), min(self.done + amount, self.total)
        self._first = self._first or (now, self.done)
        if now < self._due or self.done == self._first[1]:
            return
        share = self.done / self.total
        left = time_text((now - self._first[0]) / (self.done - self._first[1]) * (self.total - self.done))
        if self._bar:
            bar = ("#" * int(share * BAR_WIDTH)).ljust(BAR_WIDTH, "-")
            print(f"\r{self.label} [{bar}] {share:4.0%}, {left} left\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = True
        else:
            log.info(f"{self.label}: {share:.0%} done, about {left} left")
            self._gap = min(1.5 * self._gap, 300)
        self._due = now + self._gap

    def clear(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = False

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
