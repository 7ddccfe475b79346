"""A long log: a year at 10 Hz from loss to life."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.signal import lfilter

import pelife_helpers as ph
from pelife_helpers.converter.settings import Converter

from .measure import seconds, watched

DAY = 864_000


def day(number):
    """A noisy loss at 10 Hz, whose junction temperature has a cycle in about five samples."""
    power = 150 + 4 * lfilter([1], [1, -0.99], np.random.default_rng(number).normal(size=DAY))
    return pa.table({"time_s": (number * DAY + np.arange(DAY)) / 10, "power_w": power.clip(0)})


def write_log(path, days):
    with pq.ParquetWriter(path, day(0).schema, use_dictionary=False) as writer:
        for number in range(days):
            writer.write_table(day(number))
    return path


def fit():
    return ph.fit_lifetime(ph.shipped("hernes2021_modules.csv"))


def alone(task, path):
    """Runs in a process of its own, so that its whole memory can be stated."""
    model, found = fit(), {}
    ph.mission_life(day(0).to_pandas(), model)

    def work():
        if task == "read":
            found["rows"] = sum(len(batch) for batch in pq.ParquetFile(path, pre_buffer=False).iter_batches(1_000_000))
        else:
            life = ph.mission_life(path, model)
            found.update(rows=round(10 * life.duration_s), damage=life.damage)

    before = psutil.Process().memory_info().rss / 1e6
    time_s, added = watched(lambda: seconds(work))
    print(json.dumps(found | {"s": time_s, "mb": before + added}))


def apart(task, path):
    command = [sys.executable, "-m", __name__, task, str(path)]
    return min(
        (json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL)) for _ in range(2)),
        key=lambda run: run["s"],
    )


def check_against_the_plain_chain(path):
    """The streamed chain against the response, the table of cycles and Miner's sum, all in memory."""
    log, model = pd.read_parquet(path), fit()
    temp = 60 + Converter.of({}).matrix.networks[0][0].response(log["power_w"], log["time_s"])
    cycles = ph.count_cycles(temp, log["time_s"]).assign(
        current_a=1250, t_on_s=lambda rows: rows["t_on_s"].clip(upper=15)
    )
    assert np.isclose(
        ph.mission_life(path, model, "half").damage, ph.miner_sum(cycles["count"], model.life(cycles)), 1e-9, 0
    )


def run():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        check_against_the_plain_chain(write_log(folder / "days.parquet", 2))
        tenth, year = (
            apart("life", write_log(folder / "tenth.parquet", 36)),
            apart("life", write_log(folder / "year.parquet", 365)),
        )
        read = apart("read", folder / "year.parquet")
        assert year["rows"] == read["rows"] == 365 * DAY
        assert np.isclose(year["damage"] / 365, tenth["damage"] / 36, 0.05)
        work = "Loss to life, a year at 10 Hz (whole process)"
        for peer, other, target in [("reading the file alone", read, 1 / 4), ("ourselves on 36 days", tenth, 1 / 12)]:
            yield {
                "work": work,
                "peer": peer,
                "ours_s": year["s"],
                "peer_s": other["s"],
                "target": target,
                "mb": (year["mb"], other["mb"]),
            }


if __name__ == "__main__":
    alone(*sys.argv[1:])
