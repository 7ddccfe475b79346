"""The papers' methods on real devices that they never saw. Each test makes a row of a table in docs/papers.md."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pelife_helpers as ph

pytestmark = pytest.mark.field
MANUAL = (Path(__file__).parents[2] / "docs" / "papers.md").read_text(encoding="utf-8")
ORIGINAL = {"beta1": -4.416, "beta3": -0.463, "beta4": -0.716}
REFITTED = {"beta1": -2.07, "beta3": -1.42, "beta4": -4.1}  # Table 6 of Hernes et al.


def study(field, file, series):
    table = pd.read_csv(field / "studies" / file).drop(columns="group", errors="ignore").query("failed == 1")
    return table[table["series"] == series] if series else table


def row(*cells):
    return f"| {' | '.join(map(str, cells))} |"


@pytest.mark.parametrize(
    ("name", "file", "series"),
    [("Scheuermann, IGBTs", "scheuermann2014.csv", "IGBT"), ("Bayerer", "bayerer2008.csv", "")],
)
def test_guo_against_lesit_on_held_out_groups(field, notebook, unrendered, tmp_path, name, file, series):
    """Every score is a ratio, so Bayerer's unknown level is in none."""
    study(field, file, series).to_csv(tmp_path / file, index=False)
    report = notebook("01", tests_file=tmp_path / file, shuffles=10)
    errors = pd.read_csv(report["folder"] / "held_out_yours.csv", index_col="model")
    tests = ph.read_tests(tmp_path / file)
    design = np.c_[np.ones(len(tests)), np.log(tests["swing_k"]), 1 / (tests["temp_max_c"] + 273.15)]
    ln_life, in_logarithms = np.log(tests["cycles"].to_numpy()), []
    for own in (tests["group"].to_numpy() == group for group in set(tests["group"])):
        line = np.linalg.lstsq(design[~own], ln_life[~own])[0]
        in_logarithms.extend(np.abs(np.exp(design[own] @ line - ln_life[own]) - 1))
    eq5, lesit = errors.loc["eq. 5"], errors.loc["LESIT"]
    cells = [
        f"{len(tests)} in {tests['group'].nunique()}",
        f"{eq5['median_error_pct']:.0f} %",
        f"{lesit['median_error_pct']:.0f} %",
        f"{100 * np.median(in_logarithms):.0f} %",
        f"{eq5['no_positive_life']:.0f}",
        ph.number(eq5["mean_error"] / lesit["mean_error"], 2),
    ]
    assert row(name, *cells) in MANUAL
    assert [claim["verdict"] for claim in report["claims"] if claim["id"] == "guo.conclusion"] == ["not_testable"]


@pytest.mark.parametrize(
    ("name", "file", "series"),
    [
        ("Scheuermann, IGBTs", "scheuermann2014.csv", "IGBT"),
        ("Bayerer", "bayerer2008.csv", ""),
        ("Lutz, make A", "lutz2020.csv", "A"),
        ("Lutz, make B", "lutz2020.csv", "B"),
    ],
)
def test_the_exponents_of_hernes_with_only_the_scale_refitted(field, name, file, series):
    table = study(field, file, series).dropna(axis=1)
    terms = {"beta1": np.log(table["swing_k"]), "beta3": np.log(table["t_on_s"])}
    if "stitch_current_a" in table:
        terms["beta4"] = np.log(table["stitch_current_a"])
    if "temp_min_c" in table:
        terms["beta2"] = 1 / (table["temp_min_c"] + 273)
    cells = [len(table), f"{np.log(table['cycles']).std():.2f}"]
    for exponents in (ORIGINAL, REFITTED):
        fixed = {key: (exponents | {"beta2": 1285})[key] for key in terms}
        scatter = (np.log(table["cycles"]) - sum(fixed[key] * terms[key] for key in terms)).std()
        assert ph.fit_lifetime(table, "cips08", fixed=fixed).scatter == approx(scatter)
        cells.append(f"{scatter:.2f}")
    assert row(name, *cells) in MANUAL
