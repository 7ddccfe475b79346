from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import pelife_helpers as ph
from pelife_helpers.converter.junction import Heating
from pelife_helpers.converter.settings import Converter

TIME = np.arange(4) * 2000.0


def test_a_steady_loss_heats_junction_solder_and_case_by_their_resistances():
    heat = ph.junction_temperatures({"time_s": TIME, "power_w": 100}, coolant_c=40)
    found = [heat.temp_c[-1], heat.layer_c(0.25).iloc[-1, 0], heat.layer_c(1).iloc[-1, 0]]
    assert found == pytest.approx(40 + 100 * (0.12 + 0.031 + 0.0849 * np.array([1, 0.75, 0])))
    assert heat.resistance(0.25).loc["IGBT solder", "from diode (K/W)"] == pytest.approx(0.12)


def test_the_layer_under_a_logged_junction_is_that_of_the_loss_behind_it():
    device = ph.read_device(Path(__file__).parent / "cases" / "sic.yaml")
    time = np.arange(3000) / 1000
    heat = ph.junction_temperatures({"time_s": time, "power_w": 200 * np.sin(3 * time) ** 2}, device=device)
    logged = ph.junction_temperatures({"time_s": time, "temp_c": heat.temp_c}, device=device)
    assert logged.layer_c(0.7).to_numpy() == pytest.approx(heat.layer_c(0.7).to_numpy(), abs=0.05)


def test_modelled_temperatures_show_themselves_as_simulated():
    heat = ph.junction_temperatures({"time_s": TIME, "current_a": 100})
    assert heat.source["kind"] == "simulated" and "switching_hz" in heat._repr_html_()
    figure, axes = pyplot.subplots(3)
    heat.plot(0.2, axes)
    assert [len(ax.lines) for ax in axes] == [1, 2, 3] and figure.get_suptitle() == "Simulated data"
    pyplot.close(figure)


@pytest.mark.parametrize("signal", ["power_w", "current_a"])
def test_the_case_is_the_layer_at_full_depth_and_leaves_the_junction_as_it_is(signal):
    rows, converter = {"time_s": np.arange(4.0), signal: np.array([150, 20, 150, 0.0])}, Converter.of({"ripple": False})
    plain, with_case = (Heating(converter, signal, flag).advance(rows) for flag in (False, True))
    assert plain.case_c is None and with_case.temp_c == pytest.approx(plain.temp_c)
    assert with_case.case_c == pytest.approx(ph.junction_temperatures(rows).layer_c(1).max(axis=1)[1:].to_numpy())


def test_a_stall_heats_the_case_by_the_loss_at_the_peak_of_the_current():
    rows = {"time_s": TIME, "current_a": np.full(4, 60.0), "frequency_hz": np.zeros(4)}
    heated = Heating(Converter.of({"modulation": 1e-6}), "current_a", with_case=True).advance(rows)
    junction_k, case_k = heated.temp_c[0, -1] - 60, heated.case_c[-1] - 60
    assert case_k == pytest.approx(junction_k * 0.151 / (0.151 + 0.0849), rel=0.01)


def test_a_state_of_format_1_is_taken_and_a_damaged_one_is_not():
    heating = Heating(Converter.of({}), "current_a")
    heating.restore([0.5] * 40 + [0])
    assert heating.trace({"time_s": TIME, "current_a": np.zeros(4)})[0][:, 0].tolist() == [70, 70]
    for state in ([0.5] * 40, [None] * 41, "text", [[0.5] * 41]):
        with pytest.raises(ph.InputError, match="damaged"):
            heating.restore(state)
