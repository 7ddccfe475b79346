"""How data/published_studies.csv is made from the studies' own tables, which do not ship.

``python -m tests.lifetime.studies FOLDER`` writes it anew.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import pelife_helpers as ph
from pelife_helpers.lifetime.evidence import QUANTITIES, REFERENCE
from pelife_helpers.lifetime.tested import find_conditions
from pelife_helpers.stresses import stress_columns

K = 8.617333262e-5
HERNES = "Hernes, D'Arco, Antonopoulos and Peftitsis, IET Power Electronics 2021, doi:10.1049/pel2.12083"
LUTZ = "Lutz, Schwabe, Zeng and Hein, EPE 2020, doi:10.23919/EPE20ECCEEurope43536.2020.9215609"
HERNES_MIXED = "Hernes, D'Arco, Spro and Peftitsis, PCIM 2021"
ZENG_MIXED = "Zeng et al., IEEE TPEL 34(5), doi:10.1109/TPEL.2018.2859479"
COLUMNS = [
    *("study", "pooled", "devices", "held"),
    *(f"{name}{part}" for name in QUANTITIES for part in ("", "_se")),
    *(f"{name}{part}" for name in REFERENCE for part in ("", "_low", "_high")),
    *("note", "citation"),
]


def read_studies(field):
    """The devices of each series, as tests tables."""
    files = ("bayerer2008", "scheuermann2014", "lutz2020", "choi2017")
    bayerer, scheuermann, lutz, choi = (pd.read_csv(field / "studies" / f"{name}.csv") for name in files)
    tables = {
        "Bayerer 2008": bayerer.assign(group=1),
        "Scheuermann 2014": scheuermann,
        "Choi 2017": choi.assign(t_on_s=choi["duration_s"] / 2).drop(columns=["duration_s", "criterion"]),
        "Lutz 2020, make A": lutz[lutz["series"] == "A"].drop(columns=["t_off_s", "current_a"]),
        "Lutz 2020, make B": lutz[lutz["series"] == "B"].dropna(axis=1),
        "Hernes 2021": pd.read_csv(ph.shipped("hernes2021_modules.csv")),
        "Ghrabli 2025": ph.end_of_life(field / "igbt_vce_ageing.csv").drop(columns="criterion", errors="ignore"),
    }
    for name, table in tables.items():
        stresses = stress_columns(table)
        table = table.assign(**stresses, failed=table["failed"].astype(bool)).reset_index(drop=True)
        tables[name] = table.assign(condition=find_conditions(stresses, table["group"]))
    return tables


def terms(table):
    """What ln N is regressed on, by the name of its coefficient."""
    found = {"alpha": np.log(table["swing_k"]), "heating": np.log(table["t_on_s"].clip(0.04, 15))}
    if "temp_mean_c" in table:
        found["ea_ev"] = 1 / K / (table["temp_mean_c"] + 273.15)
    for current in {"current_a", "stitch_current_a"} & set(table):
        found["current"] = np.log(table[current])
    return pd.DataFrame(found)


def regression(table, names, **design):
    """Least squares on ln N. The residuals give the scatter inside a condition and what a whole run shares, by an
    analysis of variance; the standard errors are raised by the design effect of that shared part."""
    fit = sm.OLS(np.log(table["cycles"]), sm.add_constant(terms(table)[names].assign(**design))).fit()
    means = fit.resid.groupby(table["condition"]).transform("mean")
    sizes = table["condition"].value_counts()
    within, between = len(table) - len(sizes), len(sizes) - len(fit.params)
    variance = ((fit.resid - means) ** 2).sum() / within
    row = {"ln_sigma": np.log(variance) / 2, "ln_sigma_se": (2 * within) ** -0.5}
    shared = 0.0
    if between >= 2:
        square = (means**2).sum() / between
        size = (len(table) - (sizes**2).sum() / len(table)) / (len(sizes) - 1)
        shared = max((square - variance) / size, 0)
        if shared:
            row |= {"run": np.sqrt(shared), "run_se": square / size / np.sqrt(2 * between * shared)}
    effect = 1 + ((sizes**2).sum() / len(table) - 1) * shared / (shared + variance)
    for name in names:
        row |= {name: fit.params[name], f"{name}_se": fit.bse[name] * np.sqrt(effect)}
    return row | {"ln_life": np.log(table["cycles"]).mean(), "ln_life_se": np.sqrt(fit.scale * effect / len(table))}


def extent(table):
    """The number of devices, and the centre and the range of their stresses."""
    row = {"devices": len(table)}
    for name in {"swing_k", "temp_mean_c", "t_on_s"} & set(table):
        column = table[name]
        centre = column.mean() if name == "temp_mean_c" else np.exp(np.log(column).mean())
        row |= {name: centre, f"{name}_low": column.min(), f"{name}_high": column.max()}
    return row


def one_condition(table):
    log_life = np.log(table["cycles"])
    return extent(table) | {"ln_life": log_life.mean(), "ln_life_se": log_life.sem(), "pooled": 0}


def censored(table):
    fit = ph.fit_lifetime(table[["swing_k", "cycles", "cycles_low", "failed"]], "coffin_manson")
    row = extent(table)
    slope = np.array([1, np.log(row["swing_k"])])
    level = {"ln_life": np.log(fit.life(row)[0])}
    level["ln_life_se"] = np.sqrt(slope @ fit.covariance[:2, :2] @ slope / fit.statistics["shrink"])
    return row | level | {"alpha": fit.values["alpha"], "alpha_se": fit.coefficients.loc["alpha", "stderr"]}


def skim63(table):
    """No power of the heating time fits 0.07 to 63 s, and its misfit would pass to the swing. So the paper's curve
    stands in for it first, and the power is then fitted with the other two coefficients held."""
    design = {"loop": np.log(table["bond_aspect_ratio"]), "diode": (table["series"] == "diode").astype(float)}
    row = regression(table, ["alpha", "ea_ev"], curve=np.log(1.434 + table["t_on_s"] ** -1.208), **design)
    held = terms(table)[["alpha", "ea_ev"]] @ [row["alpha"], row["ea_ev"]]
    power = regression(table.assign(cycles=table["cycles"] / np.exp(held)), ["heating"], **design)
    return row | {key: power[key] for key in ("heating", "heating_se")}


def miner(devices, mean, low, high):
    return {"devices": devices, "ln_miner": np.log(mean), "ln_miner_se": np.log(high / low) / 3.92}


def estimates(field):
    tables = read_studies(field)
    bayerer, scheuermann, choi, make_a, make_b, hernes, ghrabli = tables.values()
    make_a = make_a[make_a["failed"]]
    at_40_ms = make_a[make_a["t_on_s"] == 0.04]
    rows = {}

    def add(series, found, note, citation, held=None):
        study = series.partition(",")[0]
        rows[series] = {"study": study, "pooled": 1, "held": held, **found, "note": note, "citation": citation}

    found = regression(bayerer, ["alpha", "ea_ev", "heating", "current"], design=bayerer["vd_term_ln"])
    add(
        "Bayerer 2008",
        extent(bayerer) | found | {"ln_life": None, "ln_life_se": None},
        "600 to 3300 V modules, model-digitised. No level: the life axis has no labels. CIPS08 was fitted on these, "
        "and the term for voltage and wire was recovered with its coefficients, so the fit is partly circular",
        "Bayerer, Herrmann, Licht, Lutz and Feller, CIPS 2008",
        "mean",
    )
    add(
        "Scheuermann 2014",
        extent(scheuermann) | skim63(scheuermann),
        "Sintered SKiM63, model-digitised; fitted with the aspect ratio, the chip and the paper's curve for the "
        "heating time. The SKiM63 law was fitted on these, and Semikron's builds on them",
        "Scheuermann, Schmidt and Newman, PEMD 2014",
        "mean",
    )
    add(
        "Choi 2017",
        extent(choi) | regression(choi, ["heating"]),
        "Moulded 600 V modules at one swing, digitised by the authors of conformal-mission-reserve. The heating time "
        "is taken as half the period",
        "Choi, Blaabjerg and Jørgensen, IEEE TPEL 32(8), doi:10.1109/TPEL.2016.2618917",
    )
    note = "Large modules at 40 ms, model-digitised, and normalised by the authors. Both makes come from one laboratory"
    add("Lutz 2020, make A", extent(at_40_ms) | regression(at_40_ms, ["alpha"]), note, LUTZ, "mean")
    add("Lutz 2020, make B", extent(make_b) | regression(make_b, ["alpha"]), f"{note}. No temperature", LUTZ, "mean")
    note = "Not pooled: one condition, below the 40 ms at which the heating time is held"
    add("Lutz 2020, make A at 20 ms", one_condition(make_a[make_a["t_on_s"] == 0.02]), note, LUTZ)
    note += ". Three survivors beside these outlived them several times"
    add("Lutz 2020, make A at 10 ms", one_condition(make_a[make_a["t_on_s"] == 0.01]), note, LUTZ)
    add(
        "Hernes 2021",
        extent(hernes) | regression(hernes, ["alpha", "heating"]),
        "3.3 kV modules, digitised by the authors of conformal-mission-reserve. The current is left out",
        HERNES,
        "min",
    )
    found = regression(hernes, ["alpha", "heating", "current"])
    add(
        "Hernes 2021, with the current",
        {key: found[key] for key in found if not key.startswith(("ln_", "run"))}
        | {"devices": len(hernes), "pooled": 0},
        "Not pooled: the same modules, whose swing, heating time and current are nearly collinear",
        HERNES,
        "min",
    )
    add("Hernes 2021, run 3", one_condition(hernes[hernes["group"] == 3]), "Not pooled: its mildest run", HERNES)
    add(
        "Ghrabli 2025",
        extent(ghrabli) | censored(ghrabli),
        "Switches of 6 modules, of which 3 reach a rise of 5 %. The current rises with the swing",
        "Ghrabli, Bouarroudj, Chamoin and Aldea, Microelectronics Reliability 167, 115644",
        "min",
    )
    add("Zeng 2018", {"alpha": -3.555, "ea_ev": 0.168}, "TO-247, as printed", "Zeng et al., PCIM 2018", "mean")
    add(
        "Otto 2019",
        {"alpha": -2.63, "ea_ev": 22.6e3 / 96485.33},
        "TO-220, as printed in a refit by others",
        "Otto, Rzepka and Wunderle 2019, doi:10.1115/1.4043646, as refitted by Guo and Lu (notebook 01)",
        "mean",
    )
    add(
        "Hoffmann 2023",
        {"alpha": -3.581, "ea_ev": 1537 * K * (373.15 / 343.15) ** 2},
        "SiC modules, as quoted at second hand. 1537 K at the minimum temperature is converted at 70 and 100 °C",
        "Hoffmann et al., doi:10.1109/ISPSD57135.2023.10147533",
        "min",
    )
    note = "Two blocks of load, in the laboratory of Hernes 2021"
    add("Hernes 2021, 40 K then 70 K", miner(7, 0.85, 0.79, 0.91), note, HERNES_MIXED)
    add("Hernes 2021, 70 K then 40 K", miner(6, 0.97, 0.85, 1.09), note, HERNES_MIXED)
    note = "Two blocks of load. Zeng is also an author of Zeng 2018 and Lutz 2020"
    add("Zeng 2019, 100 K then 50 K (1)", miner(6, 1.10, 0.96, 1.25), note, ZENG_MIXED)
    add("Zeng 2019, 100 K then 50 K (2)", miner(6, 1.19, 1.10, 1.28), note, ZENG_MIXED)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("series").reindex(columns=COLUMNS)


if __name__ == "__main__":
    target = Path(__file__).parents[2] / "data" / "published_studies.csv"
    estimates(Path(sys.argv[1])).to_csv(target, float_format="%.4g", lineterminator="\n")
