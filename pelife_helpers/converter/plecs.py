"""PLECS thermal descriptions (XML), one chip a file, as the figures of a device file."""

import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree
from scipy.interpolate import RegularGridInterpolator

from ..errors import InputError, check_choice, check_number, require
from . import formula, vendor
from .thermal import FosterNetwork, from_cauer

HOTTEST_C = 250  # makers pad their tables with a row at 900 or 1000 °C, so that a simulation does not run away
MOST_VALUES = 100_000  # of one table
GATES = {"rgon": "on", "rg_on": "on", "rgoff": "off", "rg_off": "off", "rg": ""}  # "": that of the loss at hand
# Where a formula without a table is worked out: at these temperatures, voltages and currents
_AXES = np.array([25.0, 75, 125, 175]), np.array([100.0, 300, 600, 900, 1500]), np.r_[0, np.geomspace(0.5, 5000, 61)]


class Loss(NamedTuple):
    temp_c: np.ndarray
    voltage_v: np.ndarray  # 0 alone for an on-voltage
    current_a: np.ndarray
    values: np.ndarray  # [temperature, voltage, current], in J or V


def read_figures(path: Path, diode: Path | None, gate_ohm: Any = None, network: Any = None, **variables: Any) -> Any:
    """``variables`` are those that the files declare, by name."""
    remarks, gates = vendor.Remarks(), vendor.gate_resistances(gate_ohm)
    switch = Package(path, gates, variables, remarks)
    require(switch.kind != "diode", "this is a diode. Give the switch's file first, and this one as diode=.")
    figures = {"kind": switch.kind, "conduction": switch.conduction(1)}
    for key, tag in (("turn_on", "TurnOnLoss"), ("turn_off", "TurnOffLoss")):
        figures[key] = switch.energies(tag, 1)
        if not figures[key]:
            remarks.cautions.append(f"{path.name} gives no {key.replace('_', '-')} energy, which is taken as 0.")
    thermal = vendor.given_network(network, "switch", remarks) or switch.network("switch")
    chips = {"switch": figures | vendor.network_figures(thermal)}
    packages = [switch]
    if diode:
        try:
            packages.append(Package(diode, gates, variables, remarks))
            _add_diode(chips, switch, packages[1], vendor.given_network(network, "diode", remarks))
        except InputError as error:
            raise InputError(f"its diode {diode.name}: {error}") from None
    else:
        _add_own_diode(chips, switch)
    for name in variables:
        check_choice("keyword", name, ["gate_ohm", "network", *(key for one in packages for key in one.declared)])
    used = {name for package in packages for name in package.used}
    for name in sorted({*variables, *(f"gate_ohm {side}" for side in gates)} - used):
        remarks.cautions.append(f"{name} has no effect, as no formula in use takes it: the file's tables stand.")
    return {"name": switch.name, **chips, **remarks.figures()}


def _add_diode(chips: dict[str, Any], switch: "Package", diode: "Package", thermal: FosterNetwork | None) -> None:
    """A MOSFET's body diode is the same chip: its file says so, or repeats the MOSFET's network."""
    require(diode.kind == "diode", f"this is no diode, but of the type {diode.kind}.")
    remarks, recovery = switch.remarks, diode.energies("TurnOffLoss", 1) or diode.energies("TurnOffLoss", -1)
    if not recovery:
        remarks.notes.append(f"{diode.file} gives no recovery energy.")
    ours, theirs = (re.split(r"[_ ]", package.part.lower())[0] for package in (switch, diode))
    if not (ours.startswith(theirs) or theirs.startswith(ours)):
        remarks.cautions.append(f"The switch is a {switch.part}, but the diode's file is of a {diode.part}.")
    same_network = diode.stages() == switch.stages()
    called_body = "body" in f"{diode.file} {diode.part}".lower()
    if switch.kind == "mosfet" and thermal is None and (called_body or same_network):
        chips["switch"]["recovery"] = recovery
        remarks.notes.append(f"{diode.file} is the body diode: its recovery heats the MOSFET's own chip.")
        if diode.stages() and not same_network:
            remarks.cautions.append("The body diode's thermal network is not the MOSFET's, which is taken for both.")
        return
    losses = {"conduction": diode.conduction(1), "turn_on": diode.energies("TurnOnLoss", 1), "recovery": recovery}
    chips["diode"] = losses | vendor.network_figures(thermal or diode.network("diode"))


def _add_own_diode(chips: dict[str, Any], switch: "Package") -> None:
    """A switch "with Diode" holds its diode's losses at negative current."""
    recovery, cautions = switch.energies("TurnOffLoss", -1), switch.remarks.cautions
    if switch.kind == "mosfet":
        chips["switch"]["recovery"] = recovery
        if not recovery:
            cautions.append("The body diode's recovery is left out. If the maker has a file for it, give it as diode=.")
        return
    require(switch.with_diode, "an IGBT needs its diode's own file. Give that as diode= (in a notebook, diode_file).")
    thermal = {key: value for key, value in chips["switch"].items() if key.startswith("foster")}
    chips["diode"] = {"conduction": switch.conduction(-1), "recovery": recovery} | thermal
    cautions.append("The file has one thermal network for the IGBT and its diode. Each chip is given that network.")


class Package:
    """One file."""

    def __init__(self, path: Path, gates: dict[str, float], variables: dict[str, Any], remarks: vendor.Remarks) -> None:
        self.file, self.gates, self.variables, self.remarks = path.name, gates, variables, remarks
        self.root = _parse(path)
        self.data = _child(self.root, "SemiconductorData")
        self.part = self.root.get("partnumber", "").strip() or path.stem
        self.name = f"{self.root.get('vendor', '')} {self.part}".strip()
        listed, described = self.root.get("class", ""), self.data.get("type") or self.root.get("class", "")
        self.kind, self.with_diode = described.lower().partition(" ")[0], "with diode" in described.lower()
        require(self.kind in ("igbt", "mosfet", "diode"), f"the type {described!r} is no IGBT, MOSFET or diode.")
        if listed and self.kind not in listed.lower():
            remarks.cautions.append(f"{self.file} is of the class {listed}, but is read by its type, {described}.")
        self.declared = {_text(item, "Name"): item for item in self.root.iterfind("Variables/Variable")}
        self.used: set[str] = set()  # the keywords that a formula took

    def stages(self) -> list[tuple[float, float]]:
        """Each R with its C or τ."""
        stages = [*self.root.iterfind("ThermalModel/Branch/*")]
        require(len(stages) <= vendor.MOST_STAGES, f"A thermal network may have at most {vendor.MOST_STAGES} stages.")
        number = partial(check_number, "Each R, C and Tau of the thermal network", at_least=0)
        return [(number(one.get("R")), number(one.get("C" if one.tag == "RCElement" else "Tau"))) for one in stages]

    def network(self, chip: str) -> FosterNetwork:
        if not self.stages():
            raise vendor.no_network(chip)
        (branch, *others), (r, second) = self.root.findall("ThermalModel/Branch"), np.transpose(self.stages())
        require(not others, "ThermalModel has more than one Branch.")
        form = (branch.get("type"), *{stage.tag for stage in branch})
        forms = ("Foster", "RTauElement"), ("Cauer", "RCElement")
        require(form in forms, "A Branch must be Foster with RTauElement, or Cauer with RCElement.")
        return from_cauer(r, second) if form[0] == "Cauer" else vendor.foster(r, second)

    def conduction(self, direction: int) -> list[dict[str, Any]]:
        """The on-voltage for currents of this sign. Of two tables, that with the gate on."""
        tables = sorted(self.data.findall("ConductionLoss"), key=lambda table: table.get("gate") == "off")
        require(tables, "ConductionLoss is missing.")
        loss, curves = self._loss(tables[0] if direction > 0 else tables[-1]), []
        chosen = np.flatnonzero(direction * loss.current_a >= 0)[::direction]
        require(len(chosen) > 1, "ConductionLoss needs two currents in the direction of conduction.")
        current = np.abs(loss.current_a[chosen])
        for temp, row in zip(loss.temp_c, loss.values[:, 0], strict=True):
            volts = direction * row[chosen]
            require(volts.min() > -0.05, f"ConductionLoss at {temp:g} °C has a voltage against its current.")
            curves.append(vendor.conduction_curve(temp, current, volts, self.kind, self.remarks))
        if self.kind == "mosfet" and loss.current_a[0] < 0:
            self._compare_directions(loss)
        return curves

    def _compare_directions(self, loss: Loss) -> None:
        at, hottest = min(-loss.current_a[0], loss.current_a[-1]) / 2, loss.values[-1, 0]
        forward, reverse = np.abs(np.interp([at, -at], loss.current_a, hottest))
        if max(forward, reverse) > vendor.AGREEMENT * min(forward, reverse):
            self.remarks.cautions.append(
                f"At {at:g} A the MOSFET drops {forward:.3g} V forward and {reverse:.3g} V in reverse. The forward "
                "curve is taken for both."
            )

    def energies(self, tag: str, direction: int) -> list[dict[str, Any]]:
        """The curves for currents of this sign. Rows of zeros only pad the table; a diode blocks a negative voltage."""
        element = self.data.find(tag)
        if element is None:
            return []
        loss = self._loss(element)
        chosen = np.flatnonzero(direction * loss.current_a >= 0)[::direction]
        current, values = np.abs(loss.current_a[chosen]), loss.values[:, :, chosen]
        if (values < 0).any():
            self.remarks.cautions.append(f"{tag} of {self.file} has energies below 0, which are taken as 0.")
        values = np.maximum(values, 0)
        filled = values[:, :, current > 0].any(axis=(0, 2))
        rows = np.flatnonzero(filled & (loss.voltage_v > 0))
        if not len(rows):
            rows = np.flatnonzero(filled & (loss.voltage_v < 0))
        voltages = np.abs(loss.voltage_v[rows])
        if filled.any() and not len(rows):
            self.remarks.cautions.append(f"{tag} of {self.file} names no voltage, and is taken as the same at any.")
            rows, voltages = np.repeat(filled.argmax(), 2), np.array([1.0, 1000.0])
        return [
            vendor.energy_curve(temp, voltage, current, plane[row])
            for temp, plane in zip(loss.temp_c, values, strict=True)
            for row, voltage in zip(rows, voltages, strict=True)
        ]

    def _loss(self, element: Element) -> Loss:
        """The table, without its padding and with its formula applied if that is in use."""
        method = _text(element, "ComputationMethod") or "Table only"
        check_choice("ComputationMethod", method, ("Table only", "Table and formula", "Formula only"))
        is_energy = element.tag != "ConductionLoss"
        if method == "Formula only":
            temps, voltages, currents = _AXES
            if not is_energy or self.kind == "diode":
                voltages = -voltages[::-1] if is_energy else np.zeros(1)
            loss = Loss(temps, voltages, currents, np.zeros((len(temps), len(voltages), len(currents))))
        else:
            loss = _loss_table(element, is_energy)
        real = loss.temp_c < HOTTEST_C
        require(real.any(), f"{element.tag} has no temperature below {HOTTEST_C} °C.")
        if not real.all():
            self.remarks.notes.append(f"Rows at {loss.temp_c[-1]:g} °C only pad the tables, and are left out.")
        loss = loss._replace(temp_c=loss.temp_c[real], values=loss.values[real])
        if method == "Table only":
            return loss

        temp, voltage, current = np.meshgrid(*loss[:3], indexing="ij")
        known = {"T": temp, "i": current, "g": 1.0, "v": voltage if is_energy else loss.values, "E": loss.values}
        turns_off = element.tag == "TurnOffLoss" and self.kind != "diode"  # a diode recovers as a switch turns on

        def value_of(name: str) -> Any:
            return known[name] if name in known else self._variable(name, "off" if turns_off else "on")

        tables = {_text(table, "Name"): partial(self._look_up, table) for table in self.root.iterfind("CustomTables/*")}
        values = formula.evaluate(_text(element, "Formula"), value_of, tables) * np.ones(temp.shape)
        values[~np.isfinite(values) & ((current == 0) | (is_energy & (voltage == 0)))] = 0.0
        require(np.isfinite(values).all(), f"The formula of {element.tag} gives no number for some of its table.")
        return loss._replace(values=values)

    def _variable(self, name: str, side: str) -> float:
        require(name in self.declared, f"A formula takes {name}, which the file does not declare.")
        declared, is_gate = self.declared[name], name.lower() in GATES
        side, keyword = GATES.get(name.lower()) or side, "gate_ohm" if is_gate else name
        what = f"{name} ({_text(declared, 'Description')[:80] or 'not described'})"
        if name in self.variables:
            self.used.add(name)
            value = self.variables[name]
        elif is_gate and side in self.gates:
            self.used.add(f"gate_ohm {side}")
            value = self.gates[side]
        else:
            value = _text(declared, "DefaultValue")
            remedy = f"Give read_device {keyword}= (in a notebook, within device_options)."
            require(value, f"the losses depend on {what}, which has no default. {remedy}")
            self.remarks.cautions.append(f"The losses are for the file's default {what} of {value}. Give {keyword}=.")
        ends = {"at_least": _text(declared, "MinValue"), "at_most": _text(declared, "MaxValue")}
        finite = {key: end for key, end in ends.items() if end and "inf" not in end.lower()}
        return check_number(name, value, **{key: check_number(f"A limit of {name}", finite[key]) for key in finite})

    def _look_up(self, table: Element, *at: np.ndarray) -> np.ndarray:
        name, axes = _text(table, "Name"), [_axis(table, "XAxis")]
        if table.find("YAxis") is not None:
            axes.append(_axis(table, "YAxis"))
        require(len(at) == len(axes), f"lookup needs one value for each of the {len(axes)} axes of {name!r}.")
        require(min(map(len, axes)) > 1, f"The table {name!r} needs two values on each axis.")
        rows = "YDimension" if len(axes) > 1 else "."
        values = _values(_child(table, "FunctionValues"), rows, [len(axis) for axis in reversed(axes)]).T
        at = np.broadcast_arrays(*at)
        for axis, wanted in zip(axes, at, strict=True):
            if np.ptp(wanted) == 0 and not axis[0] <= wanted.flat[0] <= axis[-1]:
                self.remarks.cautions.append(
                    f"The table {name!r} runs from {axis[0]:g} to {axis[-1]:g}, and is extended to {wanted.flat[0]:g}."
                )
        straight = RegularGridInterpolator(axes, values, bounds_error=False, fill_value=None)
        return straight(np.stack(at, axis=-1)).reshape(at[0].shape)


def _parse(path: Path) -> Element:
    """The file's Package, with the namespace taken off every tag."""
    text = vendor.read_text(path)
    try:
        root = ElementTree.fromstring(text[max(text.find("<", 0, 100), 0) :], forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("it declares a document type or entities, which no PLECS file needs.") from None
    except (ParseError, ValueError) as error:
        raise InputError(f"this is no well-formed XML ({error}).") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    require(root.tag == "SemiconductorLibrary", f"this is no PLECS thermal description: it starts with <{root.tag}>.")
    require(len(root.findall("Package")) == 1, "it must hold exactly one Package.")
    return _child(root, "Package")


def _child(element: Element, tag: str) -> Element:
    child = element.find(tag)
    if child is None:
        raise InputError(f"{element.tag} lacks {tag}.")
    return child


def _text(element: Element, tag: str) -> str:
    return (element.findtext(tag) or "").strip()


def _numbers(element: Element) -> np.ndarray:
    words = (element.text or "").split()
    require(0 < len(words) <= MOST_VALUES, f"{element.tag} must hold from 1 to {MOST_VALUES} numbers.")
    return np.array([check_number(f"Each value of {element.tag}", word, above=-1e12, below=1e12) for word in words])


def _axis(element: Element, tag: str) -> np.ndarray:
    axis = _numbers(_child(element, tag))
    require((np.diff(axis) > 0).all(), f"{tag} of {element.tag} must rise.")
    return axis


def _values(table: Element, rows: str, shape: list[int]) -> np.ndarray:
    """The numbers of the elements ``rows``, times the table's scale."""
    require(np.prod(shape) <= MOST_VALUES, f"{table.tag} may have at most {MOST_VALUES} values.")
    found = [_numbers(row) for row in table.iterfind(rows)]
    require(
        len(found) == np.prod(shape[:-1]) and all(len(row) == shape[-1] for row in found),
        f"{table.tag} does not fit its axes, which ask for {' by '.join(map(str, shape))} values.",
    )
    return np.reshape(found, shape) * check_number(
        f"The scale of {table.tag}", table.get("scale", 1), above=0, below=1e12
    )


def _loss_table(element: Element, is_energy: bool) -> Loss:
    temps, currents = _axis(element, "TemperatureAxis"), _axis(element, "CurrentAxis")
    if not is_energy:
        values = _values(_child(element, "VoltageDrop"), "Temperature", [len(temps), len(currents)])
        return Loss(temps, np.zeros(1), currents, values[:, None])
    voltages, table = _axis(element, "VoltageAxis"), _child(element, "Energy")
    require(all(len(block) == len(voltages) for block in table), f"{element.tag} needs a row for each voltage.")
    return Loss(temps, voltages, currents, _values(table, "*/Voltage", [len(temps), len(voltages), len(currents)]))
