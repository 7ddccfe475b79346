"""The scores by hand, the rules of holding out, and the figures on real data that the manual quotes."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pelife_helpers as ph
from pelife_helpers.ageing.histories import Criterion, modules_of, read_devices
from pelife_helpers.ageing.scores import COLUMNS, LINE, OURS, POPULATION, SCORED, held_out, scores
from pelife_helpers.ageing.simulated import simulated_ageing
from pelife_helpers.papers.eng import AS_PUBLISHED

PAGE = Path(__file__).parents[2] / "docs" / "remaining-life.md"
REAL = {  # the heading in the manual: file, columns, criterion
    "IGBT, 4 %": ("igbt_vce_ageing.csv", None, Criterion("drift_pct", 4)),
    "IGBT, 5 %": ("igbt_vce_ageing.csv", None, Criterion("drift_pct", 5)),
    "MOSFET": (
        "mosfet_rds_ageing.csv",
        {"cycles": "sample", "indicator": "delta_rds_on_ohm"},
        Criterion("indicator", 0.05),
    ),
    "Alloy-A": ("alloy_a.csv", {"indicator": "inches"}, Criterion("indicator", 1.6)),
}


def forecasts_of(table, shares=SCORED, modules=None):
    table = ph.read_ageing(table)
    return held_out(
        table, Criterion("drift_pct", 5), modules_of(table["device"].unique(), modules), shares, AS_PUBLISHED
    )


@pytest.fixture(scope="module")
def table():
    return simulated_ageing(modules=4)


def test_scores_by_hand():
    estimates = {"a": [130, 105, 104, 101], "b": [100, 80, 100, 115]}
    rows = [
        (OURS, name, share, 100, x, x - 10, x + 10)
        for name, values in estimates.items()
        for share, x in zip((0.25, *SCORED), values, strict=True)
    ]
    expected = [2, 12.5, 2, 8, 100 * 4 / 6, 100 * 5 / 8, 20, 100 * 4 / 6, 25]  # the horizons are 50 % and none
    assert scores(pd.DataFrame(rows, columns=COLUMNS)).loc[OURS].tolist() == pytest.approx(expected)


def test_modules_follow_the_names_unless_given():
    names = ["21H", "21L", "Rth Module 33L", "3-top", "D1", "D2", "left"]
    assert list(modules_of(names).values()) == ["21", "21", "Rth Module 33", "3", "D1", "D2", "left"]
    assert modules_of(names, {"D1": "A", "D2": "A", "21L": 7}).items() >= {"D1": "A", "D2": "A", "21L": "7"}.items()


def test_no_method_sees_a_sibling(table):
    def of_m2h(changed, modules=None):
        slower = table.assign(cycles=table["cycles"].mask(table["device"] == changed, table["cycles"] * 2))
        return forecasts_of(slower, modules=modules).query("device == 'M2H'").reset_index(drop=True)

    unchanged = of_m2h(None)
    assert set(unchanged["method"]) == {OURS, *AS_PUBLISHED, POPULATION, LINE}
    pd.testing.assert_frame_equal(of_m2h("M2L"), unchanged)
    assert not of_m2h("M3L").equals(unchanged)
    pd.testing.assert_frame_equal(of_m2h("M4L", {"M4L": "M2"}), of_m2h(None, {"M4L": "M2"}))


def test_no_method_sees_a_later_row(table):
    """The readings are raw and the swing has gaps, so a baseline or an interpolation could look ahead."""
    raw = table.assign(v_on_v=1.5 * (1 + table["drift_pct"] / 100), swing_k=table["swing_k"].where(table.index % 4 < 2))
    raw = raw.drop(columns="drift_pct")

    def at_half(table):
        table = ph.read_ageing(table)
        return held_out(table, Criterion("v_on_v", 5), modules_of(table["device"].unique()), [0.5], AS_PUBLISHED).query(
            "device == 'M2H'"
        )

    before = at_half(raw)
    later = (raw["device"] == "M2H") & raw["cycles"].between(*before["life"].iloc[0] * np.array([0.5001, 0.85]))
    raw.loc[later, ["v_on_v", "swing_k"]] = 1.5, 120.0
    assert later.sum() > 5
    pd.testing.assert_frame_equal(at_half(raw), before)


def test_straight_line_is_exact_on_straight_devices():
    cycles = np.arange(0, 200.0, 2)
    table = pd.concat(
        pd.DataFrame({"device": str(n), "cycles": cycles, "drift_pct": 5 * cycles / n}) for n in (91, 125)
    )
    line = forecasts_of(table).query("method == @LINE")
    assert line["estimate"].tolist() == pytest.approx([125] * 3 + [91] * 3)
    assert set(line["method"]) == {LINE}


def test_failures_in_one_module_cannot_be_scored(table):
    assert forecasts_of(table[table["device"].str.match("M[14]")]).empty


def real_scores(field, title):
    name, columns, criterion = REAL[title]
    table = ph.read_ageing(field / name, columns)
    return scores(held_out(table, criterion, modules_of(table["device"].unique()), beside=AS_PUBLISHED))


@pytest.mark.field
@pytest.mark.parametrize("title", REAL)
def test_manual_quotes_the_present_scores(field, title):
    lines = []
    for method, row in real_scores(field, title).iterrows():
        cells = [f"{x:.{int(0 < i < 4)}f}" if np.isfinite(x) else "none" for i, x in enumerate(row)]
        lines.append(f"| {' | '.join([title, method, *cells])} |")
    print("", *lines, sep="\n")
    assert [line for line in PAGE.read_text(encoding="utf-8").splitlines() if line.startswith(f"| {title} | ")] == lines


@pytest.mark.field
def test_igbt_forecast_is_honest_and_beats_the_simple_methods(field):
    """Worked out separately: 52, 74 and 60 % for the line; 12, 12 and 10 % for a power law on the failures."""
    table = real_scores(field, "IGBT, 4 %")
    errors = table.filter(like="error")
    assert errors.loc[LINE].tolist() == pytest.approx([52, 74, 60], abs=0.5)
    assert (errors.loc[OURS] < [12, 12, 10]).all()
    assert table.loc[OURS, "coverage_pct"] >= 80


@pytest.mark.field
@pytest.mark.parametrize("title", ["IGBT, 4 %", "MOSFET", "Alloy-A"])
def test_manual_quotes_the_scores_of_a_device_alone(field, title):
    """Each failed device is forecast from its own rows so far, with no other device and so with no failure."""
    name, columns, criterion = REAL[title]
    table, records = ph.read_ageing(field / name, columns), []
    limit = {"threshold" if criterion.column == "indicator" else "threshold_pct": criterion.threshold}
    for device, life in read_devices(table, criterion, [])[1].items():
        for share in SCORED:
            rows = table[(table["device"] == device) & (table["cycles"] <= share * life)]
            with suppress(ph.InputError):  # too little rise yet
                left = ph.fit_degradation(rows, **limit).remaining_life(rows)
                ends = rows["cycles"].max() + np.array([left.median, left.low, left.high])
                records.append((OURS, device, share, life, *ends))
    row = scores(pd.DataFrame(records, columns=COLUMNS)).loc[OURS]
    cells = [f"{x:.0f}" for x in (len(records), *row.filter(like="error"), row["coverage_pct"], row["width_pct"])]
    line = f"| {title}, alone | {' | '.join(cells)} |"
    print(line)
    assert line in PAGE.read_text(encoding="utf-8")
