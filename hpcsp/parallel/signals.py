"""SIGTERM and SIGUSR1 as a request to save a checkpoint and stop, and Ctrl-C while a job is ending."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

stop_asked = threading.Event()


@contextmanager
def stop_signals_caught() -> Iterator[None]:
    """Set `stop_asked` on either signal, unless the program handles that signal itself."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    caught = [n for n in (signal.SIGTERM, signal.SIGUSR1) if on_main_thread and signal.getsignal(n) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, lambda *_: stop_asked.set())
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
        if caught:
            stop_asked.clear()


@contextmanager
def interrupts_ignored() -> Iterator[None]:
    """For a process that is ending anyway. A rank may hear of Ctrl-C from another rank before it gets its own."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
