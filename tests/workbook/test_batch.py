import os
import socket
import time

import pytest

import pelife_helpers as ph
from pelife_helpers.batch import run_jobs
from pelife_helpers.cache import Outcome, once


@pytest.fixture(params=["processes", pytest.param("dask", marks=pytest.mark.xdist_group("dask"))])
def where(request):
    return {"scheduler": request.getfixturevalue("scheduler")} if request.param == "dask" else {"workers": 2}


def test_neither_a_killed_worker_nor_a_bad_job_loses_another(where, tmp_path):
    def job(number):
        if number == 2 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os._exit(9)
        if number == 3:
            raise ph.InputError("three is bad")
        return Outcome(number**2)

    outcomes = dict(run_jobs(job, {str(n): (n,) for n in range(6)}, **where))
    assert (tmp_path / "killed").exists()
    assert [outcomes[str(n)].result for n in range(6)] == [0, 1, 4, None, 16, 25]
    assert outcomes["3"].error == "three is bad"


@pytest.mark.xdist_group("dask")
def test_the_death_of_a_dask_worker_repeats_no_finished_job(scheduler, tmp_path):
    def job(number):
        with (tmp_path / "starts").open("a") as starts:
            print(number, file=starts)
        while number == 0 and not (tmp_path / "go").exists():
            time.sleep(0.05)
        return Outcome(os.getpid())

    outcomes = run_jobs(job, {str(n): (n,) for n in (1, 2, 0)}, scheduler=scheduler)
    finished = [next(outcomes)[1].result, next(outcomes)[1].result]
    time.sleep(0.5)
    os.kill(finished[0], 9)
    time.sleep(1)
    (tmp_path / "go").touch()
    assert [name for name, _ in outcomes] == ["0"]
    assert sorted(number for number in (tmp_path / "starts").read_text().split() if number != "0") == ["1", "2"]


def test_a_result_whose_input_changed_meanwhile_is_not_kept(tmp_path):
    state = {"input": 1}

    def compute():
        state["input"] = 2
        return "made from 2"

    once(tmp_path / "record.json", lambda: dict(state), compute)
    assert once(tmp_path / "record.json", {"input": 1}, lambda: "made from 1").result == "made from 1"
    assert once(tmp_path / "record.json", {"input": 1}, pytest.fail).reused


def test_a_job_that_always_kills_its_worker_is_reported():
    outcomes = dict(run_jobs(lambda fatal: os._exit(9) if fatal else Outcome("fine"), {"a": (True,), "b": (False,)}, 1))
    assert ("died" in outcomes["a"].error, outcomes["b"].result) == (True, "fine")


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("pelife_helpers.batch.CONNECT_S", 0.5)
    with socket.socket() as own:  # bound by us and not listening
        own.bind(("127.0.0.1", 0))
        with pytest.raises(ph.InputError, match="No Dask scheduler answers"):
            list(run_jobs(print, {"a": ()}, scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}"))
