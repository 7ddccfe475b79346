"""What the readers of PLECS and transistordatabase files share: the file's text, the user's keywords, and remarks."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, check_choice, check_number, require
from .thermal import FosterNetwork

LARGEST_MB = 20
MOST_STAGES = 50
AGREEMENT = 1.1  # two statements of one figure may differ by this factor, as a digitised curve does


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def figures(self) -> dict[str, list[str]]:
        return {"notes": list(dict.fromkeys(self.notes)), "cautions": list(dict.fromkeys(self.cautions))}


def read_text(path: Path) -> str:
    """A code page can only touch names and comments, so any text that is not Unicode is taken as Latin-1."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_MB * 10**6 + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    require(len(data) <= LARGEST_MB * 10**6, f"A device file may have at most {LARGEST_MB} MB.")
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def gate_resistances(gate_ohm: Any) -> dict[str, float]:
    """The keyword ``gate_ohm`` by "on" and "off", as far as it is given."""
    if gate_ohm is None:
        return {}
    given = gate_ohm if isinstance(gate_ohm, Mapping) else {"on": gate_ohm, "off": gate_ohm}
    for key in given:
        check_choice("entry of gate_ohm", key, ("on", "off"))
    return {key: check_number("gate_ohm", value, at_least=0, below=1e4) for key, value in given.items()}


def given_network(network: Any, chip: str, remarks: Remarks) -> FosterNetwork | None:
    """The keyword ``network`` for this chip: a network or a fit for the switch, or a dict of them by chip."""
    by_chip = network if isinstance(network, Mapping) else {"switch": network}
    for key in by_chip:
        check_choice("chip in network", key, ("switch", "diode"))
    if by_chip.get(chip) is None:
        return None
    remarks.cautions += getattr(by_chip[chip], "cautions", ())
    found = getattr(by_chip[chip], "network", by_chip[chip])
    require(isinstance(found, FosterNetwork), "network must be a FosterNetwork, or what fit_foster returns.")
    return found


def no_network(chip: str) -> InputError:
    return InputError(
        f"the {chip} has no thermal network. Give network={{{chip!r}: ph.FosterNetwork(r_k_per_w, tau_s)}}, "
        "from the datasheet, or what fit_foster makes of its Zth curve."
    )


def foster(r_k_per_w: np.ndarray, tau_s: np.ndarray) -> FosterNetwork:
    """Stages without resistance only fill a table."""
    require(len(r_k_per_w) == len(tau_s) <= MOST_STAGES, f"A network needs a τ for each R, and at most {MOST_STAGES}.")
    return FosterNetwork(r_k_per_w[r_k_per_w != 0], tau_s[r_k_per_w != 0])


def network_figures(network: FosterNetwork) -> dict[str, list[float]]:
    return {"foster_r_k_per_w": network.r_k_per_w.tolist(), "foster_tau_s": network.tau_s.tolist()}


def conduction_curve(temp_c: float, current_a: np.ndarray, voltage_v: np.ndarray, chip: str, remarks: Remarks) -> Any:
    """``current_a`` rises."""
    if (np.maximum.accumulate(voltage_v) > AGREEMENT * voltage_v + 0.01).any():
        remarks.cautions.append(f"The on-voltage of the {chip} at {temp_c:g} °C falls where the current rises.")
    return {"temp_c": float(temp_c), "current_a": current_a.tolist(), "voltage_v": np.maximum(voltage_v, 0).tolist()}


def energy_curve(temp_c: float, voltage_v: float, current_a: np.ndarray, energy_j: np.ndarray) -> dict[str, Any]:
    conditions = {"temp_c": float(temp_c), "voltage_v": float(voltage_v)}
    return conditions | {"current_a": current_a.tolist(), "energy_mj": (1e3 * energy_j).tolist()}
