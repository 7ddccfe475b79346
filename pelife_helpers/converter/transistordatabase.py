"""The JSON files of the transistordatabase project, as the figures of a device file. In them 0 means "not given"."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from ..errors import InputError, check_choice, check_number, require
from ..showing import sized
from . import vendor
from .foster_fit import fit_foster
from .thermal import FosterNetwork
from .vendor import AGREEMENT, Remarks

KINDS = {"IGBT": "igbt", "MOSFET": "mosfet", "SiC-MOSFET": "mosfet", "GaN-Transistor": "mosfet"}
ENERGIES = {"e_on": "turn-on energy", "e_off": "turn-off energy", "e_rr": "recovery energy"}
MOST_CURVES, MOST_POINTS = 500, 5000
SWING_EXPONENT = 5  # about how a life goes with the swing, to say how far a thermal resistance could move it


class Energy(NamedTuple):
    temp_c: float
    voltage_v: float
    gate_ohm: float | None
    current_a: np.ndarray
    energy_j: np.ndarray


def read_figures(
    path: Path, diode: Path | None, gate_ohm: Any = None, gate_v: Any = None, network: Any = None, **unknown: Any
) -> dict[str, Any]:
    require(not diode, "diode= is for a PLECS file. This file has the diode as a section.")
    for key in unknown:
        check_choice("keyword", key, ("gate_ohm", "gate_v", "network"))
    part, remarks, gates = _parse(path), Remarks(), vendor.gate_resistances(gate_ohm)
    check_choice("type", part.get("type"), KINDS)
    kind, switch, free = KINDS[part["type"]], _section(part, "switch"), _section(part, "diode")
    rating = _number(part, "i_cont")

    def energies(section: dict[str, Any], key: str, side: str) -> list[dict[str, Any]]:
        return _energies(section, key, gates.get(side), _number(part, f"r_g_{side}_recommended"), remarks)

    chips: dict[str, Any] = {}
    chips["switch"] = {"kind": kind, "conduction": _conduction(switch, "switch", gate_v, remarks)}
    chips["switch"] |= {"turn_on": energies(switch, "e_on", "on"), "turn_off": energies(switch, "e_off", "off")}
    recovery = energies(free, "e_rr", "on")  # a diode recovers as the other switch turns on
    curves = [*chips["switch"]["turn_on"], *chips["switch"]["turn_off"], *recovery]
    first_a = max((curve["current_a"][0] for curve in curves), default=0)
    if first_a > rating / 5 > 0:
        remarks.cautions.append(f"The energy curves start as late as {first_a:.0f} A. Below, they run straight to 0.")
    networks = {"switch": vendor.given_network(network, "switch", remarks) or _network(switch, "switch", remarks)}
    networks["diode"] = vendor.given_network(network, "diode", remarks) or _network(free, "diode", remarks)
    if kind == "igbt" or networks["diode"]:
        chips["diode"] = {"conduction": _conduction(free, "diode", None, remarks), "recovery": recovery}
    else:
        chips["switch"]["recovery"] = recovery
        remarks.notes.append("The diode has no thermal network, so it is taken as the MOSFET's own body diode.")
    for chip in chips:
        if (thermal := networks[chip]) is None:
            raise vendor.no_network(chip)
        chips[chip] |= vendor.network_figures(thermal)

    figures: dict[str, Any] = {"name": str(part.get("name") or path.stem), "assumed": _interfaces(part, chips)}
    if rating:
        figures["rated_current_a"] = rating
    if hottest := _number(switch, "t_j_max"):
        figures["max_temp_c"] = min(hottest, _number(free, "t_j_max") or hottest)
        figures["assumed"]["max_temp_c"] = (
            f"The file's highest junction temperature, {figures['max_temp_c']:g} °C, is often 25 to 50 K above what "
            "the datasheet allows while switching. Give max_temp_c=."
        )
    return figures | chips | remarks.figures()


def _parse(path: Path) -> dict[str, Any]:
    text = vendor.read_text(path)
    try:
        part = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is no valid JSON ({error}).") from None
    require(isinstance(part, dict) and "switch" in part, "this is no transistordatabase file: it has no `switch`.")
    return part


def _section(holder: dict[str, Any], key: str) -> dict[str, Any]:
    section = holder.get(key) or {}
    require(isinstance(section, dict), f"{key} must be an object.")
    return section


def _entries(holder: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = holder.get(key) or []
    is_list = isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)
    require(is_list and len(entries) <= MOST_CURVES, f"{key} must be a list of at most {MOST_CURVES} objects.")
    return entries


def _number(holder: dict[str, Any], key: str) -> float:
    return check_number(key, holder.get(key) or 0, above=-1e9, below=1e9)


def _vector(key: str, values: Any) -> np.ndarray:
    require(isinstance(values, list) and len(values) <= MOST_POINTS, f"{key} must list at most {MOST_POINTS} numbers.")
    return np.array([check_number(f"Each value of {key}", value, above=-1e9, below=1e9) for value in values])


def _graph(holder: dict[str, Any], key: str, along: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The row ``along`` of a graph, rising from 0 or more, and the other row. Of two points at one place the higher."""
    rows = holder.get(key)
    require(isinstance(rows, list) and len(rows) == 2, f"{key} must be two lists of numbers.")
    assert rows
    x, y = _vector(key, rows[along]), _vector(key, rows[1 - along])
    require(len(x) == len(y) and (x > 0).any(), f"{key} must be two lists of one length, with a point above 0.")
    highest = pd.Series(y[x >= 0]).groupby(x[x >= 0]).max()
    return highest.index.to_numpy(), highest.to_numpy()


def _conduction(section: dict[str, Any], chip: str, gate_v: Any, remarks: Remarks) -> list[dict[str, Any]]:
    """The curves of one gate voltage: that at which the energies were measured, or else the best covered."""
    by_gate: dict[float, dict[float, Any]] = {}
    for entry in _entries(section, "channel"):
        require(entry.get("t_j") is not None, f"A channel of the {chip} has no t_j.")
        by_gate.setdefault(_number(entry, "v_g"), {})[_number(entry, "t_j")] = entry
    require(by_gate, f"the {chip} has no channel, which is its on-voltage.")
    choices = ", ".join(f"{gate:g}" for gate in sorted(by_gate))
    if gate_v is None:
        measured = {_number(entry, "v_g") for entry in _entries(section, "e_on")}
        gate_v = max(by_gate, key=lambda gate: (gate in measured, len(by_gate[gate]), gate == 15, abs(gate)))
        if len(by_gate) > 1 and chip == "switch":
            remarks.cautions.append(f"The on-voltage is for a gate at {gate_v:g} V. Give gate_v=, one of {choices}.")
    gate_v = check_number("gate_v", gate_v)
    require(gate_v in by_gate, f"it has no on-voltage for gate_v={gate_v:g}, but for {choices} V.")
    return [
        vendor.conduction_curve(temp, *_graph(entry, "graph_v_i", along=1), chip, remarks)
        for temp, entry in sorted(by_gate[gate_v].items())
    ]


def _energies(
    section: dict[str, Any], key: str, gate_ohm: float | None, usual_ohm: float, remarks: Remarks
) -> list[dict[str, Any]]:
    """For each temperature and voltage the curve nearest to the gate resistance, scaled to it if that is given."""
    entries, what = _entries(section, key), ENERGIES[key]
    found = _against_current(entries)
    if not found and (found := _against_current(_entries(section, f"{key}_meas"))):
        remarks.cautions.append(f"The {what} is from a measurement in the file, not from the datasheet.")
    if not found:
        remarks.cautions.append(sized(f"The file gives no {what}, which is taken as 0.", np.inf))
    wanted = usual_ohm if gate_ohm is None else gate_ohm
    found.sort(key=lambda curve: -abs((curve.gate_ohm or 0) - wanted))
    nearest = {(curve.temp_c, curve.voltage_v): curve for curve in found}
    against_gate = [entry for entry in entries if entry.get("dataset_type") == "graph_r_e"]
    curves = []
    for _, curve in sorted(nearest.items()):
        require(curve.energy_j.min() >= 0, f"{key} has an energy below 0.")
        factor = _gate_factor(curve, against_gate, gate_ohm, what, remarks)
        curves.append(vendor.energy_curve(curve.temp_c, curve.voltage_v, curve.current_a, factor * curve.energy_j))
    return curves


def _against_current(entries: list[dict[str, Any]]) -> list[Energy]:
    """The curves, or failing those the single points."""
    curves = [entry for entry in entries if entry.get("dataset_type") == "graph_i_e"]
    points = [entry for entry in entries if entry.get("dataset_type") == "single"]
    found = []
    for entry in curves or points:
        require(entry.get("t_j") is not None and entry.get("v_supply"), "An energy lacks its t_j or its v_supply.")
        gate_ohm = None if entry.get("r_g") is None else _number(entry, "r_g")
        graph = entry if curves else {"graph_i_e": [[entry.get("i_x")], [entry.get("e_x")]]}
        conditions = _number(entry, "t_j"), abs(_number(entry, "v_supply"))
        found.append(Energy(*conditions, gate_ohm, *_graph(graph, "graph_i_e")))
    return found


def _gate_factor(curve: Energy, graphs: list[Any], gate_ohm: float | None, what: str, remarks: Remarks) -> float:
    """How the energy changes from the curve's gate resistance to ours, by the nearest graph against that resistance."""
    own = "a gate resistance that the file does not name" if curve.gate_ohm is None else f"{curve.gate_ohm:g} Ω"
    if gate_ohm is None:
        remarks.cautions.append(f"The switching energies are for the datasheet's gate drive, {own}. Give gate_ohm=.")
    if not graphs or curve.gate_ohm is None:
        if gate_ohm not in (None, curve.gate_ohm):
            remarks.cautions.append(f"The {what} stays that for {own}: the file does not say how gate_ohm changes it.")
        return 1.0

    def distance(graph: dict[str, Any]) -> tuple[float, float]:
        return abs(_number(graph, "v_supply") - curve.voltage_v), abs(_number(graph, "t_j") - curve.temp_c)

    graph = min(graphs, key=distance)
    ohms, energy_j = _graph(graph, "graph_r_e")
    require(len(ohms) > 1, "graph_r_e needs two points.")
    straight, at_a = make_interp_spline(ohms, energy_j, k=1, check_finite=False), _number(graph, "i_x")
    stated, other = float(np.interp(at_a, curve.current_a, curve.energy_j)), float(straight(curve.gate_ohm))
    if distance(graph) == (0, 0) and at_a and max(stated, other) > AGREEMENT * min(stated, other):
        remarks.cautions.append(
            f"The file gives the {what} at {at_a:g} A and {own} as {1e3 * stated:.3g} mJ against the current, which is "
            f"taken, and as {1e3 * other:.3g} mJ against the gate resistance."
        )
    if gate_ohm is None or gate_ohm == curve.gate_ohm:
        return 1.0
    if not ohms[0] <= gate_ohm <= ohms[-1]:
        remarks.cautions.append(f"The {what} is given for {ohms[0]:.3g} to {ohms[-1]:.3g} Ω, and is extended straight.")
    require(min(other, straight(gate_ohm)) > 0, f"gate_ohm={gate_ohm:g} is too far off the graph of the {what}.")
    return float(straight(gate_ohm)) / other


def _network(section: dict[str, Any], chip: str, remarks: Remarks) -> FosterNetwork | None:
    """The Foster stages. The file states their resistance up to three times, and two that agree outvote the third.

    ``c_th_vector`` is never used: most files hold its inverse.
    """
    thermal = _section(section, "thermal_foster")
    r, tau = (_vector(key, thermal.get(key) or []) for key in ("r_th_vector", "tau_vector"))
    stated = {"r_th_total": _number(thermal, "r_th_total"), "the end of its Zth curve": 0.0}
    if thermal.get("graph_t_rthjc"):
        time_s, impedance = _graph(thermal, "graph_t_rthjc")
        stated["the end of its Zth curve"] = impedance[-1]
    if r.any() and tau.any():
        network = vendor.foster(r, tau)
    elif thermal.get("graph_t_rthjc"):
        fit = fit_foster(pd.DataFrame({"time_s": time_s, "zth_k_per_w": impedance}))
        remarks.notes.append(f"The {chip} has no Foster stages, so they are fitted to its Zth curve.")
        remarks.cautions += fit.cautions
        network = fit.network
    elif stated["r_th_total"] and chip == "switch":
        raise vendor.no_network(chip)
    else:
        return None

    total = float(network.r_k_per_w.sum())
    stated = {name: float(value) for name, value in stated.items() if value > 0}
    spread = max([total, *stated.values()]) / min([total, *stated.values()])
    if spread <= AGREEMENT:
        return network
    others = " and ".join(f"{value:.3g} by {name}" for name, value in stated.items())
    text = f"The {chip}'s thermal resistance is {total:.3g} K/W by its Foster stages, but {others}."
    if len(stated) == 2 and max(stated.values()) <= AGREEMENT * min(stated.values()):
        network = FosterNetwork(network.r_k_per_w * stated["r_th_total"] / total, network.tau_s)
        text += " The stages are scaled to r_th_total."
    else:
        text += " The stages are taken."
    text += f" Check the datasheet, and give network={{{chip!r}: ...}}."
    remarks.cautions.append(sized(text, min(spread, 1e6) ** SWING_EXPONENT))
    return network


def _interfaces(part: dict[str, Any], chips: dict[str, Any]) -> dict[str, str]:
    """Give each chip its resistance from case to sink, where the file tells it. Returns what had to be assumed.

    A module's value is that of all its chips in parallel. Those of a half bridge share it as they share the area.
    """
    module, assumed = _number(part, "r_th_cs"), {}
    conductance = {chip: 1 / sum(figures["foster_r_k_per_w"]) for chip, figures in chips.items()}
    shares = {}
    for chip, figures in chips.items():
        if own := _number(part, f"r_th_{chip}_cs"):
            figures["case_to_sink_k_per_w"] = own
        elif module:
            shares[chip] = figures["case_to_sink_k_per_w"] = 2 * module * sum(conductance.values()) / conductance[chip]
    if shares:
        each = " and ".join(f"{value:.3g} K/W for the {chip}" for chip, value in shares.items())
        assumed["case_to_sink_k_per_w"] = (
            f"Case to sink is {module:g} K/W for the whole module. Taken as a half bridge, that is {each}. "
            "Give case_to_sink_k_per_w=."
        )
    return assumed
