"""All reports on every core, against one after the other."""

import subprocess
import sys
import tempfile

from .measure import seconds


def reports(workers):
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "pelife_helpers", "run", "--out", out, "--workers", str(workers)]
        subprocess.run(command, check=True, capture_output=True)


def run():
    serial_s, parallel_s = (seconds(lambda workers=workers: reports(workers)) for workers in (1, 0))
    yield {"work": "All reports", "peer": "one worker", "ours_s": parallel_s, "peer_s": serial_s, "target": 1 / 0.65}
