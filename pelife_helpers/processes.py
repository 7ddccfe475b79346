"""Processes that never outlive the one that started them."""

import os
import threading
import time
from contextlib import suppress

import psutil

POLL_S = 0.1


def end_with(parent: int) -> None:
    """End this process and all that it started as soon as the process ``parent`` has ended, however that happened."""
    threading.Thread(target=_watch, args=(parent,), daemon=True).start()


def kill_family(pid: int) -> None:
    """Kill what a process has started, and then the process."""
    with suppress(psutil.Error):
        head = psutil.Process(pid)
        for process in [*head.children(recursive=True), head]:
            with suppress(psutil.Error):
                process.kill()


def _watch(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(POLL_S)
    kill_family(os.getpid())
