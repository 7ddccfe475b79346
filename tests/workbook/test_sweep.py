import pandas as pd
import pytest


@pytest.fixture
def sweep(pelife, tiny_notebook, tmp_path):
    def run(grid, *words):
        (tmp_path / "grid.yaml").write_text(grid)
        done = pelife("sweep", tiny_notebook.name, "grid.yaml", *words, cwd=tmp_path)
        table = tmp_path / "reports" / f"sweep_{tiny_notebook.stem}" / "sweep.csv"
        return done, pd.read_csv(table, dtype={"label": str}) if table.exists() else None

    (tmp_path / "a.txt").write_text("3")
    (tmp_path / "b.txt").write_text("5")
    return run


def test_a_second_sweep_runs_only_what_is_missing_or_changed(sweep, tmp_path):
    grid = "factor: [1e1, 2]\nnumber_file: [a.txt, b.txt]\n"
    done, table = sweep(grid)
    assert (done.returncode, table["product"].tolist()) == (0, [30, 50, 6, 10])
    (tmp_path / "b.txt").write_text("7")
    next(tmp_path.glob(f"reports/*/{table['run'][0]}/report.html")).unlink()
    done, table = sweep(grid)
    assert (done.stdout.count(": kept"), table["product"].tolist()) == (1, [30, 70, 6, 14])


def test_a_failed_run_stands_in_the_table_and_text_stays_text(sweep, tmp_path):
    done, table = sweep("factor: [-1, 1]\nlabel: [007, '=<b>']", "-p", "number_file", "a.txt")
    assert done.returncode == 2
    assert table["error"].fillna("").tolist() == ["factor must be at least 0."] * 2 + [""] * 2
    assert table["label"].tolist() == ["007", "'=<b>"] * 2
    assert "=&lt;b&gt;" in next(tmp_path.glob("reports/sweep_*/index.html")).read_text(encoding="utf-8")


@pytest.mark.xdist_group("dask")
def test_a_scheduler_gives_the_table_of_a_serial_run(sweep, scheduler, tmp_path):
    grid = "factor: [1, 2, 3]\nnumber_file: a.txt"
    done, table = sweep(grid, "--scheduler", scheduler)
    assert (done.returncode, table["product"].tolist()) == (0, [3, 6, 9])
    (tmp_path / "reports").rename(tmp_path / "first")
    pd.testing.assert_frame_equal(sweep(grid, "--workers", "1")[1], table)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (f"factor: {list(range(1000))}\nlabel: {list(range(1000))}\nmode: {list(range(1000))}", "1,000,000,000 runs"),
        ("factr: [1, 2]", "Did you mean 'factor'"),
        ("factor: [1, two]", "finite number"),
        ("factor: []", "no value"),
        ("a: &a [1]\nfactor: *a", "references"),
        ("", "empty"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_grid_is_refused_before_anything_starts(sweep, tmp_path, grid, message):
    done, _ = sweep(grid)
    assert (done.returncode, message in done.stderr, (tmp_path / "reports").exists()) == (2, True, False)
