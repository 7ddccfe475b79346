"""The table of published studies, its pooling, notebook 10, and the scores in the manual."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import pelife_helpers as ph
from pelife_helpers.lifetime.evidence import pool

from . import scores, studies

TABLE = ph.shipped("published_studies.csv")
MANUAL = Path(__file__).parents[2] / "docs" / "evidence.md"


def test_equal_errors_give_the_textbook_prediction_interval():
    values = np.array([-3.1, -4.4, -3.9, -5.0, -3.6])
    mean, sd = pool(values, np.full(5, 0.2))
    assert mean == pytest.approx(-4.0)
    expected = stats.t.ppf(0.975, 4) * np.sqrt(values.var(ddof=1) * (1 + 1 / 5) - 0.2**2)  # without its own error
    assert 1.95996 * sd == pytest.approx(expected, rel=1e-4)


def test_unequal_errors_equal_the_likelihood_of_the_contrasts():
    values, errors = np.array([-3.1, -4.4, -3.9, -5.0]), np.array([0.1, 0.2, 0.5, 0.9])
    contrasts = np.diff(np.eye(4), axis=0)

    def cost(tau):
        covariance = contrasts @ np.diag(errors**2 + tau**2) @ contrasts.T
        return -stats.multivariate_normal.logpdf(contrasts @ values, cov=covariance)

    tau = optimize.minimize_scalar(cost, bounds=(0, 3)).x
    assert pool(values, errors).mean == pytest.approx(np.average(values, weights=1 / (errors**2 + tau**2)), rel=1e-4)


def test_bayerer_gives_no_level_and_a_study_left_out_leaves_no_trace():
    assert "Bayerer 2008" not in ph.published_evidence().estimates("ln_life", pooled_only=False).index
    table = pd.read_csv(TABLE)
    table.loc[table["study"] == "Hernes 2021", ["alpha", "heating", "ln_life", "ln_miner"]] *= 3
    changed, shipped = (ph.published_evidence(source, "Hernes 2021").prior for source in (table, None))
    pd.testing.assert_frame_equal(changed, shipped)
    assert not shipped.equals(ph.published_evidence().prior)


def test_measured_over_law_for_hernes_mildest_run(hernes):
    run = hernes[hernes["group"] == "3"]
    expected = stats.gmean(
        run["cycles"] / (640 * run["swing_k"] ** -5 * np.exp(78e3 / 8.314 / (run["temp_mean_c"] + 273.15)))
    )
    ratios = ph.published_evidence().against_laws()
    assert ratios.loc["Hernes 2021, run 3", "held_lesit"] == pytest.approx(expected, rel=0.01)
    assert "bayerer_tmin" not in ratios


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="alpha_se"), "lacks alpha_se"),
        (lambda table: table.assign(alpha="steep"), "alpha of Bayerer 2008"),
        (lambda table: table.assign(alpha_se=0), "alpha_se of"),
        (lambda table: table.assign(held="max"), "held must be"),
        (lambda table: table.assign(series="mine"), "a name of its own"),
        (lambda table: table.assign(ln_life=np.nan), "No study that is left gives ln_life"),
        (lambda table: table.assign(swing_k=np.nan), "needs swing_k"),
        (lambda table: table.assign(run=-0.1), "run of"),
        (lambda table: "nowhere.csv", "Cannot read"),
    ],
)
def test_a_bad_table_of_studies_is_refused(change, message):
    with pytest.raises(ph.InputError, match=message):
        ph.published_evidence(change(pd.read_csv(TABLE))).law()


def test_the_notebook_derives_the_prior_that_the_package_uses(notebook):
    found = notebook("10")
    derived = pd.DataFrame(found["results"]["prior"]).T
    assert derived.to_numpy() == pytest.approx(ph.published_evidence().prior[["mean", "sd"]].to_numpy(), rel=1e-4)
    one = ph.fit_lifetime(pd.DataFrame({"swing_k": [80], "cycles": 1e5}), "coffin_manson", prior=True)
    used = one.coefficients.loc["alpha", ["prior", "prior_sd"]].tolist()
    assert used == pytest.approx(derived.loc["alpha"].tolist(), rel=1e-4)
    assert ph.load_model(found["folder"] / "model.json").values == ph.published_law("pooled").values


@pytest.mark.field
def test_the_shipped_table_is_what_the_studies_give(field):
    shipped = pd.read_csv(TABLE, index_col="series")
    found = studies.estimates(field).infer_objects()
    numbers = shipped.select_dtypes("number").columns
    assert found[numbers].to_numpy(float) == pytest.approx(shipped[numbers].to_numpy(), rel=1e-3, nan_ok=True)
    assert found[["note", "citation"]].to_dict() == shipped[["note", "citation"]].to_dict()


@pytest.mark.field
@pytest.mark.parametrize(
    ("heading", "score"),
    [("### The informed fit", scores.informed_scores), ("### The pooled law", scores.pooled_scores)],
)
def test_the_scores_in_the_manual_are_those_measured(field, heading, score):
    section = MANUAL.read_text(encoding="utf-8").split(heading)[1]
    for series, row in score(field).iterrows():
        line = next(line for line in section.splitlines() if line.startswith(f"| {series} |"))
        printed = [float(text) for text in re.findall(r"[\d.]+", line.split("|", 2)[2])][:5]
        assert row.tolist() == pytest.approx(printed, rel=0.03)
