"""Sweeps that are killed, run twice at once, or find their kept work damaged. The processes are real."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path

import nbformat
import pandas as pd
import psutil
import pytest

import pelife_helpers as ph

pytestmark = pytest.mark.skipif(os.name == "nt", reason="The signals are those of POSIX.")
CELLS = [  # the two files that steer and watch a run are spelt in parts, so that they do not count as its inputs
    'number = 1  # of the run\nmode = ""  # hang, die or die twice',
    "import json, os, pathlib, time\n"
    'with open("starts" + ".log", "a") as starts:\n    print(number, file=starts)\n'
    'if mode == "die" or (mode == "die twice" and len(open("starts" + ".log").readlines()) < 3):\n    os._exit(1)\n'
    'while mode == "hang" and number > 1 and not os.path.exists("g" + "o"):\n    time.sleep(0.05)',
    'folder = pathlib.Path(os.environ["PELIFE_REPORT_FOLDER"])\n'
    'for part in "abc":\n    (folder / f"{part}.csv").write_text(str(number))\n'
    'results = {"square": number**2 + int(open("offset.txt").read())}\n'
    'content = {"format": 1, "answer": "", "results": results, "inputs": [], "claims": [], "versions": {}}\n'
    '(folder / "results.json").write_text(json.dumps(content))',
]


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


def heed_ctrl_c():
    """A shell that starts the tests in the background has them, and so the command, ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Bench:
    """A folder with a notebook to sweep. Every process that descends from its commands carries one mark."""

    def __init__(self, folder, runs):
        folder.mkdir(exist_ok=True)
        self.folder, self.out, self.mark = folder, folder / "reports" / "sweep_book", uuid.uuid4().hex
        book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in CELLS])
        book.cells[0].metadata.tags = ["parameters"]
        nbformat.write(book, folder / "book.ipynb")
        (folder / "grid.yaml").write_text(f"number: {list(range(1, runs + 1))}")
        (folder / "offset.txt").write_text("0")

    def python(self, *words):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        env = os.environ | {"PELIFE_TEST_MARK": self.mark}
        return subprocess.Popen(
            [sys.executable, *words], cwd=self.folder, env=env, start_new_session=True, preexec_fn=heed_ctrl_c, **pipes
        )

    def start(self, *words):
        return self.python("-m", "pelife_helpers", "sweep", "book.ipynb", "grid.yaml", *words)

    def sweep(self, *words):
        process = self.start(*words)
        out, err = process.communicate(timeout=600)
        assert (process.returncode, err) == (0, "")
        return out

    def processes(self):
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("PELIFE_TEST_MARK") == self.mark:
                    found.append(process)
        return found

    def starts(self):
        """The number of each run that a kernel has begun."""
        path = self.folder / "starts.log"
        return sorted(map(int, path.read_text().split())) if path.exists() else []

    def drafts(self):
        return [path for path in (self.folder / "reports").rglob(".*") if path.name != ".cache"]

    def squares(self):
        return pd.read_csv(self.out / "sweep.csv")["square"].tolist()

    def is_whole(self):
        lists = {path: json.loads(path.read_bytes())["files"] for path in self.out.glob("run-*/results.json")}
        return all(len(names) == 6 and all(path.with_name(n).is_file() for n in names) for path, names in lists.items())


@pytest.fixture
def bench(tmp_path):
    benches = []

    def make(runs, name="bench"):
        benches.append(Bench(tmp_path / name, runs))
        return benches[-1]

    yield make
    for process in (process for one in benches for process in one.processes()):
        process.kill()


def test_a_second_sweep_into_one_folder_waits(bench):
    one = bench(2)
    first = one.start("-p", "mode", "hang")
    until(lambda: 2 in one.starts())
    second = one.start("-p", "mode", "hang")
    assert "Waiting for another pelife" in second.stderr.readline()
    (one.folder / "go").touch()
    assert (first.wait(120), second.wait(120)) == (0, 0)
    assert one.squares() == [1, 4] and one.is_whole()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL, signal.SIGINT], ids=lambda ending: ending.name)
def test_workers_and_kernels_end_with_the_command(bench, ending):
    one = bench(2)
    command = one.start("-p", "mode", "hang", "--workers", "1")
    until(lambda: one.starts() == [1, 2])
    (os.killpg if ending == signal.SIGINT else os.kill)(command.pid, ending)  # Ctrl-C reaches the whole group
    until(lambda: not one.processes(), 30)
    assert "Traceback" not in command.communicate()[1]
    assert command.returncode and bool(one.drafts()) == (ending == signal.SIGKILL)
    if ending == signal.SIGKILL:
        (one.folder / "grid.yaml").write_text("number: [1]")
        assert ": kept" in one.sweep("-p", "mode", "hang")
        assert not one.drafts()


def test_the_workers_of_a_fleet_end_with_it(bench):
    one = bench(1)
    code = (
        "import pathlib, time\nfrom pelife_helpers.batch import run_jobs\n"
        "def job(name):\n    pathlib.Path(name).touch()\n    time.sleep(600)\n"
        "list(run_jobs(job, {'a': ('a',), 'b': ('b',)}, 2))"
    )
    fleet = one.python("-c", code)
    until(lambda: (one.folder / "a").exists() and (one.folder / "b").exists())
    fleet.kill()
    until(lambda: not one.processes(), 30)


def test_a_dead_kernel_gets_three_tries(bench):
    one = bench(1)
    one.sweep("-p", "mode", "die twice")
    assert (one.starts(), one.squares()) == ([1, 1, 1], [1])
    hopeless = one.start("-p", "mode", "die")
    assert "died on every attempt" in hopeless.communicate()[1]
    assert (hopeless.returncode, len(one.starts()), one.drafts()) == (1, 6, [])


def test_kept_work_is_reused_only_if_it_is_whole_and_current(bench):
    one = bench(6)
    one.sweep()
    runs = [one.out / name for name in pd.read_csv(one.out / "sweep.csv")["run"]]
    records = [one.out / ".cache" / f"{run.name}.json" for run in runs]
    (runs[0] / "b.csv").unlink()
    (runs[1] / "a.csv").write_text("edited")
    (runs[2] / "results.json").unlink()
    records[3].write_text(records[3].read_text().replace('"square": 16', '"square": 17'))
    records[4].write_text(records[4].read_text().replace('"results"', '"other"'))
    (runs[0] / "mine.txt").write_text("mine")
    assert one.sweep().count(": kept") == 1
    assert one.squares() == [1, 4, 9, 16, 25, 36] and one.is_whole()
    assert (runs[0] / "mine.txt").read_text() == "mine"


def test_a_file_that_the_notebook_itself_names_and_the_shipped_data_are_in_the_key(bench):
    one = bench(1)
    package = Path(ph.__file__).parent
    shutil.copytree(package, one.folder / package.name, ignore=shutil.ignore_patterns("*.nb?"))  # run in its place
    shutil.copytree(package.parent / "data", one.folder / "data")
    one.sweep()
    assert ": kept" in one.sweep()
    (one.folder / "offset.txt").write_text("10")
    assert ": done" in one.sweep() and one.squares() == [11]
    with (one.folder / "data" / "ff300r12ke3.yaml").open("a") as device:
        device.write("# edited\n")
    assert ": done" in one.sweep()


def test_a_sweep_under_random_kills_ends_as_an_undisturbed_one(bench):
    """PELIFE_KILLS=20 gives the long form: 20 runs and 20 kills."""
    kills, rng = int(os.environ.get("PELIFE_KILLS", 4)), random.Random(1)
    calm, hit = bench(kills, "calm"), bench(kills, "hit")
    began = time.monotonic()
    calm.sweep()
    two_runs_s = 2 * (time.monotonic() - began) / kills
    for _ in range(kills):
        command = hit.start()
        time.sleep(rng.uniform(0.1, 1.3) * two_runs_s)
        ending = rng.choice([signal.SIGKILL, signal.SIGTERM])
        with suppress(psutil.Error, IndexError):
            rng.choice(hit.processes()).send_signal(ending)  # the command, a worker or a kernel
        time.sleep(rng.uniform(0, 0.3) * two_runs_s)
        command.send_signal(ending)
        command.communicate(timeout=60)
    hit.sweep()
    assert (hit.out / "sweep.csv").read_bytes() == (calm.out / "sweep.csv").read_bytes()
    until(lambda: not hit.processes(), 30)
    assert hit.is_whole() and not hit.drafts()


class Cluster:
    """A Dask scheduler and one worker without a nanny, as processes on loopback."""

    def __init__(self, bench):
        self.bench, file = bench, bench.folder / f"{uuid.uuid4().hex}.json"
        self.options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        words = ["-m", "distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", file.name, *self.options]
        self.scheduler = bench.python(*words)
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.add_worker()

    def add_worker(self):
        words = ["-m", "distributed.cli.dask_worker", self.address, "--nthreads", "1", "--no-nanny", *self.options]
        self.worker = self.bench.python(*words)

    def kernels(self):
        return [child for child in psutil.Process(self.worker.pid).children() if child in self.bench.processes()]


def test_on_dask_each_fault_gives_one_message_and_finished_work_is_kept(bench):
    one = bench(2)
    cluster = Cluster(one)
    words = ["sweep", "book.ipynb", "grid.yaml", "-p", "mode", "hang", "--scheduler"]
    impatient = "from pelife_helpers import batch, workbook; batch.NO_WORKER_S = 8\nimport pelife_helpers.workbook.cli"

    def hanging():
        """A sweep whose second run has begun."""
        before = one.starts().count(2)
        command = one.python("-c", f"{impatient}; workbook.cli.main()", *words, cluster.address)
        until(lambda: one.starts().count(2) > before)
        return command

    until(lambda: "Registered to" in cluster.worker.stderr.readline())
    command = hanging()
    command.kill()
    until(lambda: not cluster.kernels(), 30)

    command = hanging()
    cluster.worker.kill()
    (message,) = command.communicate(timeout=120)[1].splitlines()
    assert command.returncode == 2 and "no worker" in message

    cluster.add_worker()
    until(lambda: "Registered to" in cluster.worker.stderr.readline())
    command = hanging()
    cluster.scheduler.kill()
    (message,) = command.communicate(timeout=120)[1].splitlines()
    assert command.returncode == 2 and "was lost" in message

    (one.folder / "go").touch()
    one.sweep("-p", "mode", "hang")
    assert one.squares() == [1, 4] and one.starts().count(1) == 1 and not one.drafts()
