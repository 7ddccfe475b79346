"""The informed fit and the pooled law, scored on each study with the prior rebuilt without it.

``python -m tests.lifetime.scores FOLDER`` prints the tables of docs/evidence.md.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import pelife_helpers as ph

from .studies import read_studies

TRIALS = 30
STRESSES = ["swing_k", "temp_min_c", "t_on_s", "current_a", "stitch_current_a"]


def products(field):
    """Each series as tests of one product: Bayerer's voltage and wire term is removed, and of Scheuermann's modules
    only the IGBTs with the usual bond loop are kept."""
    tables = read_studies(field)
    bayerer, scheuermann = tables["Bayerer 2008"], tables["Scheuermann 2014"]
    tables["Bayerer 2008"] = bayerer.assign(cycles=bayerer["cycles"] / np.exp(bayerer["vd_term_ln"]))
    usual = (scheuermann["series"] == "IGBT") & scheuermann["bond_aspect_ratio"].between(0.29, 0.32)
    tables["Scheuermann 2014"] = scheuermann[usual]
    return tables


def conditions(table):
    """Those with three failures or more, harshest first by CIPS08's printed exponents, with their geometric mean."""
    failed = table[table["failed"]].assign(cycles=lambda rows: np.log(rows["cycles"]))
    groups = failed.groupby("condition")
    found = groups[[name for name in (*STRESSES, "cycles") if name in table]].mean()[groups.size() >= 3]
    mildness = -4.416 * np.log(found["swing_k"]) - 0.463 * np.log(found["t_on_s"])
    mildness += 1285 / (found.get("temp_min_c", 0) + 273)
    return found.assign(cycles=np.exp(found["cycles"])).loc[mildness.sort_values().index]


def compared(model, targets):
    lives = model.lives(targets.drop(columns="cycles"), 0.5)
    observed = targets["cycles"].to_numpy()
    with np.errstate(all="ignore"):
        miss = np.exp(np.abs(np.log(lives["cycles"] / observed)))
        width = np.sqrt(lives["high"] / lives["low"])
    return pd.DataFrame({"miss": miss, "held": lives["low"].le(observed) & lives["high"].ge(observed), "width": width})


def six_devices(table, law, prior):
    """Three failures drawn from each of two conditions predict every condition that is milder than both."""
    known, rng = conditions(table), np.random.default_rng(0)
    pairs = list(itertools.combinations(range(len(known) - 1), 2))
    rows = table[table["failed"]][[name for name in (*STRESSES, "cycles", "condition") if name in table]]
    found = []
    for trial in np.resize(rng.permutation(len(pairs)), TRIALS) if pairs else ():
        first, second = pairs[trial]
        six = pd.concat(rows[rows["condition"] == known.index[i]].sample(3, random_state=rng) for i in (first, second))
        fit = ph.fit_lifetime(six.rename(columns={"condition": "group"}), law, prior=prior)
        found.append(compared(fit, known.iloc[second + 1 :]))
    return pd.concat(found) if found else None


def without(series):
    return ph.published_evidence(without=series.partition(",")[0])


def summary(found):
    return {
        "cases": len(found),
        "miss": found["miss"].median(),
        "worst": found["miss"].max(),
        "held": 100 * found["held"].mean(),
        "width": found["width"].median(),
    }


def informed_scores(field, law="cips08", informed=True):
    found = {
        series: six_devices(table, law, without(series) if informed else False)
        for series, table in products(field).items()
    }
    return pd.DataFrame({series: summary(rows) for series, rows in found.items() if rows is not None}).T


def pooled_scores(field):
    rows = {}
    for series, table in read_studies(field).items():
        if series == "Bayerer 2008":  # it has no level
            continue
        targets = conditions(table)
        if "temp_min_c" not in targets:
            targets["temp_mean_c"] = 100.0
        if series == "Ghrabli 2025":  # one failure at each condition: the medians are those of a fit with its survivors
            targets = table.groupby("condition")[STRESSES[:3]].mean()
            own = ph.fit_lifetime(table[["swing_k", "cycles", "cycles_low", "failed"]], "coffin_manson")
            targets["cycles"] = own.life(targets)
        rows[series] = summary(compared(without(series).law(), targets))
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name in ("cips08", "lesit", "coffin_manson"):
        print(f"{name} with the prior", informed_scores(folder, name).round(2), sep="\n")
    print("cips08, plain", informed_scores(folder, informed=False).round(2), sep="\n")
    print("pooled", pooled_scores(folder).round(2), sep="\n")
