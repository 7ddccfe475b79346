import numpy as np
import pytest

import pelife_helpers as ph
from pelife_helpers import plots
from pelife_helpers.ageing import plots as ageing
from pelife_helpers.ageing.histories import read_devices
from pelife_helpers.ageing.simulated import simulated_ageing


@pytest.fixture(scope="module")
def table():
    return ph.read_ageing(simulated_ageing(modules=4))


def test_fan_ends_on_the_forecast_that_the_earlier_rows_give(table):
    wear, rows = ph.fit_degradation(table[~table["device"].str.startswith("M2")]), table[table["device"] == "M2H"]
    known = rows[rows["cycles"] <= 1e5]
    left, ax = wear.remaining_life(known), ageing.fan(wear, rows, 1e5)
    median = next(line for line in ax.lines if line.get_label() == "median forecast")
    assert median.get_xydata()[-1] == pytest.approx([known["cycles"].max() + left.median, 5])
    assert ax.collections[0].get_paths()[0].vertices[:, 0].max() == pytest.approx(known["cycles"].max() + left.high)


@pytest.mark.parametrize("until", [-1, 0, np.inf])
def test_fan_draws_with_no_history_and_past_the_threshold(table, until):
    ax = ageing.fan(ph.fit_degradation(table), table[table["device"] == "M2H"], until)
    assert len(ax.collections) == (until <= 0)
    assert plots.render(ax.figure, "png").startswith(b"\x89PNG")


@pytest.mark.parametrize("without", [[], ["swing_k"]])
def test_trajectories_show_every_device_and_only_failures_by_share_of_life(table, without):
    criterion = ph.fit_degradation(table).criterion
    left, right = ageing.trajectories(*read_devices(table.drop(columns=without), criterion, []), criterion)
    assert [sum(len(line.get_xdata()) > 2 for line in ax.lines) for ax in (left, right)] == [8, 6]
