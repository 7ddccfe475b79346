import os
import socket

import pytest

import pelife_helpers as ph
from pelife_helpers.batch import Outcome, run_jobs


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


def test_a_job_that_always_kills_its_worker_is_reported():
    outcomes = dict(run_jobs(lambda fatal: os._exit(9) if fatal else Outcome("fine"), {"a": (True,), "b": (False,)}, 1))
    assert ("died" in outcomes["a"].error, outcomes["b"].result) == (True, "fine")


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("pelife_helpers.batch.CONNECT_S", 0.5)
    with socket.socket() as own:  # bound by us and not listening
        own.bind(("127.0.0.1", 0))
        with pytest.raises(ph.InputError, match="No Dask scheduler answers"):
            list(run_jobs(print, {"a": ()}, scheduler=f"tcp://127.0.0.1:{own.getsockname()[1]}"))
