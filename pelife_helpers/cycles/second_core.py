"""Time the cycles of one block of a long log on a second core, while the first counts the next."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from .trace import BLOCK

_WAITING = 3  # jobs; with more, the first core does the next one itself
_LONGEST = 16 * BLOCK  # samples of a trace that is still worth moving to another array


class SecondCore(ThreadPoolExecutor):
    """Use it with ``with``, whose end waits for all jobs."""

    def __init__(self) -> None:
        super().__init__(1)
        self._jobs: deque[tuple[Future, np.ndarray]] = deque()
        self._spare: list[np.ndarray] = []

    def run(self, job: Callable[[], None], samples: np.ndarray) -> np.ndarray:
        """Have a job done that reads the ``samples`` of a trace. Returns an array like them that no job is reading."""
        while self._jobs and self._jobs[0][0].done():
            self._collect()
        if len(self._jobs) >= _WAITING or samples.shape[1] > _LONGEST:
            job()
            return samples
        self._jobs.append((self.submit(job), samples))
        self._spare = [array for array in self._spare if array.shape == samples.shape]
        return self._spare.pop() if self._spare else np.empty_like(samples)

    def __exit__(self, *error: object) -> None:
        self.shutdown()
        while self._jobs:
            self._collect()

    def _collect(self) -> None:
        job, samples = self._jobs.popleft()
        job.result()
        self._spare.append(samples)
