"""Time and memory of two pieces of work, measured in turn so that both meet the same machine."""

import gc
import statistics
import threading
import time

import psutil


def watched(work):
    """The result, and the most memory in MB that the work added to this process."""
    gc.collect()
    process, done = psutil.Process(), threading.Event()
    used = [process.memory_info().rss]

    def watch():
        while not done.wait(0.002):
            used.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    result = work()
    done.set()
    watcher.join()
    return result, (max(*used, process.memory_info().rss) - used[0]) / 1e6


def seconds(work):
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(work, peer, ours, theirs, agree, target=None, rounds=7):
    """One row of the table, with the median times. ``target`` is the least that peer / ours should be."""
    ours()  # loads the compiled kernels
    (mine, ours_mb), (other, peer_mb) = watched(ours), watched(theirs)
    assert agree(mine, other), f"{work}: our answer is not that of {peer}"
    del mine, other
    ours_s, peer_s = map(
        statistics.median, zip(*((seconds(ours), seconds(theirs)) for _ in range(rounds)), strict=True)
    )
    return {"work": work, "peer": peer, "ours_s": ours_s, "peer_s": peer_s, "target": target, "mb": (ours_mb, peer_mb)}
