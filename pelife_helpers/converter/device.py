"""A device: one switch position, with its loss curves and thermal networks. data/ff300r12ke3.yaml is the pattern."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import interpolate

from ..errors import InputError, check_choice, check_number, require
from ..files import StrPath
from ..reading.sources import file_source, shipped
from ..settings import read_yaml
from ..showing import Result, Table, View
from . import curves
from .curves import ENERGIES, LINE_KEYS, POINT_KEYS, Family, Grid, check_keys, numbers
from .thermal import FosterNetwork

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ADAPTERS = {".xml": "plecs", ".json": "transistordatabase"}  # modules with read_figures(path, diode, **keywords)
_THERMAL_KEYS = ("foster_r_k_per_w", "foster_tau_s", "case_to_sink_k_per_w")


@dataclass(frozen=True, eq=False)
class Chip:
    name: str
    network: FosterNetwork  # junction to case
    case_to_sink_k_per_w: float
    conduction: Family
    energies: dict[str, Family]
    conducts: tuple[bool, bool]  # while the phase current is positive, and while it is negative

    def on_voltage_v(self, current_a: ArrayLike, temp_c: ArrayLike) -> np.ndarray:
        """The on-voltage as the losses take it.

        Args:
            current_a: A, through the chip.
            temp_c: °C, of the junction.
        """
        return _look_up([self.conduction], 0.0, temp_c, current_a)

    def energy_mj(self, current_a: ArrayLike, temp_c: ArrayLike, voltage_v: ArrayLike) -> np.ndarray:
        """The sum of the switching energies as the losses take them.

        Args:
            current_a: A, that is switched.
            temp_c: °C, of the junction.
            voltage_v: V, of the DC link.
        """
        return 1e3 * _look_up(list(self.energies.values()), voltage_v, temp_c, current_a)

    def values(self, grid: Grid) -> np.ndarray:
        """[half-wave, on-voltage in V or energy in J, voltage, temperature, current], and 0 where the chip is idle."""
        values = np.zeros((2, 2, *map(len, grid)))
        values[list(self.conducts), 0] = self.conduction.on(grid)
        for key, family in self.energies.items():
            values[int(key == "recovery" or self.name == "diode"), 1] += family.on(grid)
        return values


def _look_up(families: Sequence[Family], *at: ArrayLike) -> np.ndarray:
    points = np.stack(np.broadcast_arrays(*at), axis=-1).astype(float)
    total = np.zeros(points.shape[:-1])
    for family in families:
        grid = curves.grid_of([family])
        table = interpolate.RegularGridInterpolator(grid, family.on(grid), bounds_error=False, fill_value=None)
        total += table(points).reshape(total.shape)
    return total


@dataclass(frozen=True, eq=False, repr=False)
class Device(Result):
    """One switch position. Public: ``name``, ``rated_current_a``, ``max_temp_c``, ``chips``, ``cautions``, ``notes``,
    ``summary``, ``with_network``, ``plot_losses`` and ``plot_impedance``."""

    name: str
    rated_current_a: float
    max_temp_c: float
    chips: tuple[Chip, ...]  # the switch, then the diode if it is a chip of its own
    source: dict[str, str]
    figures: dict[str, Any]  # as the file gives them
    cautions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @cached_property
    def table(self) -> tuple[np.ndarray, ...]:
        """The grid's three axes, and the ``values`` of each chip on it."""
        grid = curves.grid_of([family for chip in self.chips for family in (chip.conduction, *chip.energies.values())])
        return (*grid, np.array([chip.values(grid) for chip in self.chips]))

    @property
    def test_voltage_v(self) -> float:
        """The lowest DC voltage of the switch's energies."""
        return min(curve.voltage_v for family in self.chips[0].energies.values() for curve in family.curves)

    def summary(self) -> pd.DataFrame:
        """Each chip's thermal resistances, and its on-voltage and energy at the rated current and ``max_temp_c``."""
        rows = {
            chip.name: {
                "junction_to_case_k_per_w": chip.network.r_k_per_w.sum(),
                "case_to_sink_k_per_w": chip.case_to_sink_k_per_w,
                "on_voltage_v": float(chip.on_voltage_v(self.rated_current_a, self.max_temp_c)),
                "energy_mj": float(chip.energy_mj(self.rated_current_a, self.max_temp_c, self.test_voltage_v)),
            }
            for chip in self.chips
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("chip")

    def with_network(self, network: Any, chip: str = "switch") -> "Device":
        """The device with another junction-to-case network.

        Args:
            network: a ``FosterNetwork``, or what ``fit_foster`` returns, whose cautions the device then carries.
            chip: "switch" or "diode".
        """
        check_choice("chip", chip, ("switch", "diode")[: len(self.chips)])
        cautions = [*self.figures.get("cautions", ()), *getattr(network, "cautions", ())]
        network = getattr(network, "network", network)
        require(isinstance(network, FosterNetwork), "network must be a FosterNetwork, or what fit_foster returns.")
        stages = {"foster_r_k_per_w": network.r_k_per_w.tolist(), "foster_tau_s": network.tau_s.tolist()}
        figures = self.figures | {chip: self.figures[chip] | stages}
        if cautions:
            figures["cautions"] = cautions
        return device_from(figures, self.source)

    def plot_losses(self, axes: "Sequence[Axes] | None" = None) -> "Axes":
        """On-voltage and switching energy against current, at 25 °C and at ``max_temp_c``.

        Args:
            axes: two axes to draw on; by default those of a new figure.
        """
        from . import plots

        return plots.losses(self, axes)

    def plot_impedance(self, ax: "Axes | None" = None) -> "Axes":
        """Each chip's thermal impedance from junction to case.

        Args:
            ax: the axes to draw on; by default those of a new figure.
        """
        from . import plots

        return plots.impedances(self, ax)

    def _view(self) -> View:
        caption = f"{self.name} at {self.rated_current_a:g} A, {self.max_temp_c:g} °C and {self.test_voltage_v:g} V"
        table = Table(self.summary(), "device", caption, simulated=False)
        return View(notes=self.notes, tables=[table], cautions=self.cautions, sources=[self.source])


def read_device(
    path: StrPath | None = None,
    diode: StrPath | None = None,
    *,
    name: str | None = None,
    rated_current_a: float | None = None,
    max_temp_c: float | None = None,
    case_to_sink_k_per_w: float | Mapping[str, float] | None = None,
    **keywords: Any,
) -> Device:
    """Read a device file. The keywords supply what it lacks, or override what it says.

    Args:
        path: our YAML, a PLECS thermal .xml or a transistordatabase .json; None for the shipped FF300R12KE3.
        diode: the diode's own PLECS file.
        name: of the device, for reports.
        rated_current_a: A, the module's rating.
        max_temp_c: °C, above which a junction is reported.
        case_to_sink_k_per_w: K/W for each chip, as one number or as {"switch": 0.03, "diode": 0.05}.
        keywords: for a PLECS or transistordatabase file: gate_ohm (Ω, one number or {"on": 2, "off": 5}), gate_v (V),
            network (junction to case, if the file has none), and a PLECS file's own variables by name.
    """
    path = Path(path or shipped("ff300r12ke3.yaml"))
    adapter = _adapter(path)
    given = {"name": name, "rated_current_a": rated_current_a, "max_temp_c": max_temp_c}
    figures = {} if adapter else read_yaml(path)
    try:
        if adapter:
            reader = import_module(f".{adapter}", __package__).read_figures
            figures = reader(path, Path(diode) if diode else None, **keywords)
            stated = given | {"case_to_sink_k_per_w": case_to_sink_k_per_w}
            assumed = [text for key, text in figures.pop("assumed", {}).items() if stated[key] is None]
            figures["cautions"] = [*figures.get("cautions", ()), *assumed]
        else:
            require(not diode, "diode= is for a PLECS file. A YAML file has the diode as a section.")
            for key in keywords:
                check_choice("keyword", key, read_device.__kwdefaults__ or ())
        return device_from(_completed(figures, given, case_to_sink_k_per_w), _source(path, diode))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def _adapter(path: Path) -> str | None:
    """JSON is YAML too, so a .json file may be in our own format."""
    if path.suffix.lower() == ".json" and path.is_file():
        with path.open("rb") as file:
            if b"foster_r_k_per_w" in file.read(1 << 16):
                return None
    return ADAPTERS.get(path.suffix.lower())


def _source(path: Path, diode: StrPath | None) -> dict[str, str]:
    source = file_source(path)
    if not diode:
        return source
    other = file_source(diode)
    digest = hashlib.sha256((source["sha256"] + other["sha256"]).encode()).hexdigest()
    return source | {"name": f"{source['name']} with {other['name']}", "sha256": digest}


def _completed(figures: dict[str, Any], given: dict[str, Any], interface: Any) -> dict[str, Any]:
    """The figures with the keywords of ``read_device`` in their places."""
    figures = figures | {key: value for key, value in given.items() if value is not None}
    chips = [key for key in ("switch", "diode") if isinstance(figures.get(key), Mapping)]
    if interface is not None:
        for key, value in (interface if isinstance(interface, Mapping) else dict.fromkeys(chips, interface)).items():
            check_choice("chip in case_to_sink_k_per_w", key, chips)
            figures[key] = figures[key] | {"case_to_sink_k_per_w": value}
    missing = [key for key in given if key not in figures]
    if any("case_to_sink_k_per_w" not in figures[key] for key in chips):
        missing.append("case_to_sink_k_per_w")
    require(
        not missing or not chips,
        f"the file lacks {', '.join(missing)}. Give read_device {', '.join(f'{key}=' for key in missing)}, "
        "from the datasheet (in a notebook, within device_options).",
    )
    return figures


def device_from(figures: Mapping[str, Any], source: dict[str, str]) -> Device:
    check_keys("the file", figures, ("name", "rated_current_a", "max_temp_c", "switch"), ("diode", "notes", "cautions"))
    _check_section("switch", figures["switch"], ("kind", *_THERMAL_KEYS), ("turn_on", "turn_off"))
    kind = str(figures["switch"]["kind"]).lower()
    check_choice("kind of switch", kind, ("igbt", "mosfet"))
    # A MOSFET's channel carries both half-waves, which leaves a diode beside it only its recovery
    chips = [_chip("IGBT" if kind == "igbt" else "MOSFET", figures["switch"], (True, kind == "mosfet"))]
    require(chips[0].energies, "switch needs a curve in turn_on or turn_off.")
    require("diode" in figures or kind == "mosfet", "An IGBT needs a section `diode`.")
    if "diode" in figures:
        _check_section("diode", figures["diode"], _THERMAL_KEYS, ("recovery",))
        chips.append(_chip("diode", figures["diode"], (False, kind == "igbt")))
    rating, hottest = (check_number(key, figures[key], above=0) for key in ("rated_current_a", "max_temp_c"))
    cautions, notes = _sentences(figures, "cautions"), _sentences(figures, "notes")
    for chip, key in zip(chips, ("switch", "diode"), strict=False):
        cautions += _one_temperature(chip, figures[key])
    device = Device(str(figures["name"]), rating, hottest, tuple(chips), source, dict(figures), cautions, notes)
    require(np.isfinite(device.table[-1]).all(), "The loss curves hold numbers too large or small to work with.")
    return device


def _check_section(where: str, section: Any, keys: Sequence[str], energies: Sequence[str]) -> None:
    """Each of the two losses is given either by curves or by a few figures."""
    require(isinstance(section, Mapping), f"{where} must hold indented lines of `name: value`.")
    by_line, by_point = (not set(section).isdisjoint(names) for names in (LINE_KEYS, POINT_KEYS))
    require(not (by_line and "conduction" in section), f"{where} has both conduction and on_voltage_v. Keep one.")
    require(
        not by_point or set(section).isdisjoint(ENERGIES), f"{where} has both energy curves and energy_mj. Keep one."
    )
    keys = [*keys, *(LINE_KEYS if by_line else ["conduction"])]
    if by_point:
        check_keys(where, section, [*keys, *POINT_KEYS, "energy_per_k"])
    else:
        check_keys(
            where, section, [*keys, *energies], [*(key for key in ENERGIES if key not in energies), "energy_per_k"]
        )


def _chip(name: str, section: Mapping[str, Any], conducts: tuple[bool, bool]) -> Chip:
    r, tau = (numbers(f"{key} of the {name}", section[key], above=0) for key in _THERMAL_KEYS[:2])
    require(len(r) == len(tau), f"The {name} needs one foster_tau_s for each foster_r_k_per_w.")
    interface = check_number(f"case_to_sink_k_per_w of the {name}", section["case_to_sink_k_per_w"], at_least=0)
    losses = curves.on_voltage(name, section), curves.energies(name, section)
    return Chip(name, FosterNetwork(r, tau), interface, *losses, conducts)


def _sentences(figures: Mapping[str, Any], key: str) -> tuple[str, ...]:
    texts = figures.get(key, [])
    require(isinstance(texts, list) and all(isinstance(text, str) for text in texts), f"{key} must be a list of texts.")
    return tuple(texts)


def _one_temperature(chip: Chip, section: Mapping[str, Any]) -> tuple[str, ...]:
    cautions = []
    if any(chip.conducts) and not chip.conduction.shows_temperature:
        temp = chip.conduction.curves[0].temp_c
        cautions.append(f"The on-voltage of the {chip.name} is given at {temp:g} °C only, and is taken for any other.")
    lone = [family for family in chip.energies.values() if not family.shows_temperature]
    if lone and "energy_per_k" not in section:
        change = f"rise by {100 * lone[0].per_k:g} % a kelvin" if lone[0].per_k else "be the same at any other"
        cautions.append(
            f"The switching energy of the {chip.name} is given at {lone[0].curves[0].temp_c:g} °C only, and is assumed "
            f"to {change}."
        )
    return tuple(cautions)
