"""Which of a file's columns is which of ours: as the user says, or else as the headers do."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from ..errors import InputError, check_choice, require
from .cells import Request, Sheet, is_value
from .clock import is_time
from .headers import (
    Whose,
    holds_times,
    irradiances,
    is_extra,
    may_bear_as,
    meanings,
    only_names_a_switch,
    same_header,
    stated_unit,
    unit_symbol,
    whose,
)
from .options import Columns, Notes, check_options, listed, mapping, option, quoted
from .vocabulary import BEARS_ON, CORRECTED, CURVES, FACTORS, LOADS, NOT_RMS, SENTINELS, SIGNALS, TABLES

SHARED = {"temp_sense_c", "group", "criterion"}  # these may be read from a column that serves another too


class Column(NamedTuple):
    """A file's column that was chosen for one of ours."""

    place: int
    header: str
    unit: str | None  # its symbol, "?" and what is written if that is unknown, or None if none is stated


class ColumnError(InputError):
    """A fault of the column ``name`` alone."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


class MissingColumnError(ColumnError):
    """The user names a header that the file lacks."""


def check_request(table: str, columns: Columns, given: Mapping[str, Any]) -> Request:
    """What the user asks of a reader, checked against the names of its table."""
    options, quantities = check_options(given, table), TABLES[table]
    require(columns is None or isinstance(columns, Mapping), f"columns must be a mapping, not {quoted(columns)}.")
    for name, header in (columns or {}).items():
        several = table == "ageing" and isinstance(header, list | tuple) and len(header) > 0
        parts: Any = header if several else [header]
        valid = header is None or all(isinstance(part, str | int) and not isinstance(part, bool) for part in parts)
        require(valid, f"columns must give a header, a column number or None for {name!r}, not {header!r}.")
        if name not in quantities and isinstance(header, str) and header in quantities:
            raise InputError(f"columns maps our name to the file's header. Give {mapping(header, str(name))} instead.")
        if header is not None or not isinstance(name, str):
            check_choice(f"column of the {table} table", name, quantities)
    for name, unit in options.units.items():
        check_choice("column in units", name, [key for key, value in quantities.items() if value.kind in FACTORS])
        kind = quantities[name].kind
        require(unit_symbol(unit, kind), f"Unknown unit {unit!r} for {name}. Its units are {', '.join(FACTORS[kind])}.")
    return Request(table, dict(columns or {}), options)


def ask_unit(name: str, kind: str) -> str:
    choices = [{name: unit} for unit in FACTORS[kind] if unit != "mm:ss"]
    return f"Say which it is, with {option('units', *choices)}."


def named_place(sheet: Sheet, wanted: object, name: str) -> int:
    """The place of the column that the user gives, by header or by number, for ``name``."""
    places = same_header(wanted, sheet.headers) if isinstance(wanted, str) else []
    number = re.fullmatch(r"(?:column )?([0-9]{1,6})", str(wanted))
    if not places and number and 1 <= int(number[1]) <= len(sheet.headers):
        places = [int(number[1]) - 1]
    if not places:
        message = f"{sheet.name} has no column {quoted(wanted)}, which was given for {name}. "
        raise MissingColumnError(f"{message}Its columns, numbered from 1, are {listed(sheet.headers)}.", name)
    numbers = " and ".join(str(place + 1) for place in places[:5])
    require(len(places) == 1, f"{sheet.name}: {quoted(wanted)} heads columns {numbers}. Give its number instead.")
    return places[0]


class Choice:
    """The ``columns`` that are read, by our names, with those ``named`` by the user and the ``doubts`` that remain."""

    def __init__(self, sheet: Sheet, request: Request, notes: Notes) -> None:
        self.sheet, self.request, self.notes = sheet, request, notes
        self.quantities, self.units = TABLES[request.table], request.options.units
        self.columns: dict[str, Column] = {}
        self.doubts: list[str] = []
        self.ignored = {at for name in request.columns if name not in self.quantities for at in self._places(name)}
        for name, wanted in request.columns.items():
            if wanted is not None:
                self._take_named(name, named_place(sheet, wanted, name))
        self.named = list(self.columns)
        for name, place in sheet.known.items():
            free = place not in self.ignored and all(column.place != place for column in self.columns.values())
            if free and name in self.quantities and name not in request.columns:
                self.columns[name] = Column(place, sheet.headers[place], None)
        self._take_recognised()
        if "time_s" in self.quantities:
            self._settle_time()
        if request.table == "profile":
            self._settle_profile()
            self._doubt_left_out("frequency_hz", "motor_rpm")
            self._doubt_left_out("sink_c", "coolant_c")
            self._doubt_left_out("coolant_c", "sink_c")
            if "current_a" not in self.columns or "speed_m_s" in self.named:
                self._doubt_left_out("grade")
        elif request.table == "curve":
            self._settle_curve()
        elif request.table == "ageing":
            self._settle_compensation()
        for name, unit in self.units.items():
            if name not in self.columns:
                raise InputError(f"{sheet.name} has no column for {name}, whose unit is given. Give {mapping(name)}.")
            self.columns[name] = self.columns[name]._replace(unit=unit_symbol(unit, self.quantities[name].kind))
        self.columns = {name: self.columns[name] for name in self.quantities if name in self.columns}

    def _places(self, header: str) -> list[int]:
        return same_header(header, self.sheet.headers)

    def _take_named(self, name: str, place: int) -> None:
        header, table = self.sheet.headers[place], self.request.table
        if name == "frequency_hz" and table == "profile" and name not in self.units:
            turns = "motor_rpm" in meanings(header, table) or re.search(r"(?i)(?<![a-z])rpm(?![a-z])", header)
            if turns:
                name = "motor_rpm"  # its frequency depends on the pole pairs
        kind, unit = self.quantities[name].kind, None
        if name not in self.units and name == "cycles" and holds_times(header):
            self.notes.add(
                f"The lives in {quoted(header)} are times, so every result in cycles is in that unit of time."
            )
        elif name not in self.units:
            unit = stated_unit(header, name, table)
        if kind == "cycles" and re.match(r"(?i)(log|lg|ln)(10)?(?![a-z])[\s_(]*(n|cyc)", header):
            raise InputError(f"{self.sheet.name}: {quoted(header)} holds logarithms. Write the cycles themselves.")
        if unit and unit.startswith("?"):
            problem = f"the unit of {quoted(header)} is not clear for {name}"
            raise InputError(f"{self.sheet.name}: {problem}. {ask_unit(name, kind)}")
        twins = {name, *(other for other, column in self.columns.items() if column.place == place)} - SHARED
        require(len(twins) < 2, f"columns gives {quoted(header)} for both {' and '.join(sorted(twins))}.")
        self.columns[name] = Column(place, header, unit)

    def _take_recognised(self) -> None:
        candidates: dict[str, list[tuple[tuple[int, ...], Column]]] = {}
        for place, header in enumerate(self.sheet.headers):
            for name, (rank, unit) in meanings(header, self.request.table).items():
                if place not in self.ignored and place not in self.sheet.parts and self._fits(name, place):
                    capital = name == "time_s" and bool(re.match("T(?![A-Za-z])", header))  # beside t, a temperature
                    order = (whose(header, name), rank, capital)
                    candidates.setdefault(name, []).append((order, Column(place, header, unit)))
        for name in self.quantities:
            if name in self.request.columns or name in self.columns:
                continue
            taken = {at.place for other, at in self.columns.items() if (name, other) != ("criterion", "failed")}
            free = [(order, column) for order, column in candidates.get(name, []) if column.place not in taken]
            if free:
                surest = min(order for order, _ in free)
                self._take_best(name, [column for order, column in free if order == surest])

    def _fits(self, name: str, place: int) -> bool:
        """What the header alone cannot tell: "EOL" heads lives or states, "T" times or temperatures, "m" anything."""
        header, cell = self.sheet.headers[place], str(self.sheet.cell(place)).strip()
        could_be = meanings(header, self.request.table)
        if "cycles" in could_be and "failed" in could_be:
            state = not is_value(cell) or cell in ("0", "1", "0.0", "1.0")
            return state == (name == "failed")
        if name == "time_s" and could_be.keys() & {"temp_c", "ambient_c"} and header[0] == "T":
            return not (self.request.options.step_s or place)
        if name == "frequency_hz" and is_extra(header, name):
            return could_be[name][1] != "kHz"  # which is a switching frequency
        if name == "sink_c" and could_be[name] == (2, None):
            return False  # a bare "Heatsink" may be a number or a type
        if name == "modulation" and could_be[name][0] > 1:
            beside = any("power_factor" in meanings(other, "profile") for other in self.sheet.headers)
            return beside and not header.startswith("M")  # M is a torque
        return whose(header, name) != Whose.OTHER

    def _take_best(self, name: str, best: list[Column]) -> None:
        if name in BEARS_ON and best[0].header != name and name not in self.units and not self._bears(name):
            return
        doubt = self._doubt(name, best)
        signals = {"profile": SIGNALS, "curve": CURVES}.get(self.request.table, {})
        if not doubt:
            self.columns[name] = best[0]
        elif is_extra(best[0].header, name):
            self.doubts.append(f"{self.sheet.name}: {name} is left out, because {doubt}")
        elif name != "time_s" and any(signal in self.named for signal in signals):
            self.notes.add(f"Left out {name}, because {doubt}")
        else:
            raise InputError(f"{self.sheet.name}: {doubt}")

    def _bears(self, name: str) -> bool:
        """Whether a column of the operating point can matter. It cannot where the junction's temperature drives."""
        given = "temp_c" in self.columns and whose(self.columns["temp_c"].header, "temp_c") == Whose.CHIP
        if (given or "temp_c" in self.named) and not any(load in self.named for load in LOADS):
            return False
        return any(load in self.columns for load in BEARS_ON[name])

    def _doubt(self, name: str, best: list[Column]) -> str | None:
        """Why the best candidates do not settle a column."""
        quantity, (_, header, unit) = self.quantities[name], best[0]
        if len(best) > 1:
            headers = [column.header for column in best]
            alike = len(set(headers)) < len(headers)
            choices = [mapping(name, column.place + 1 if alike else column.header) for column in best[:6]]
            return (
                f"the columns {listed(headers)} could each be {name}. Choose one{' by its number' if alike else ''} "
                f"with {' or '.join(choices)}, or none with {mapping(name, None)}."
            )
        if name in self.units:
            return None
        if unit and unit.startswith("?"):
            return (
                f"the column {quoted(header)} has the unknown unit {quoted(unit[1:])}. {ask_unit(name, quantity.kind)}"
            )
        if not unit and quantity.needs_unit:
            return f"the column {quoted(header)} states no unit. {ask_unit(name, quantity.kind)}"
        return None

    def _settle_time(self) -> None:
        """Dates alone are the time, and so is the only column of stamps. Dates and clock times are joined."""
        date, cell = self.columns.pop("date", None), self.sheet.cell
        if "time_s" not in self.columns and "time_s" not in self.request.columns:
            taken = {column.place for column in self.columns.values()}
            stamps = [at for at in range(len(self.sheet.headers)) if at not in taken and is_time(cell(at))]
            if date:
                self.columns["time_s"] = date
            elif len(stamps) == 1:
                self.columns["time_s"] = Column(stamps[0], self.sheet.headers[stamps[0]], None)
        elif date and "time_s" in self.columns and is_time(cell(date.place), dated=True):
            time = cell(self.columns["time_s"].place)
            if is_time(time) and not is_time(time, dated=True):
                self.columns["date"] = date

    def _settle_compensation(self) -> None:
        electrical = [self.columns[name].header for name in ("v_on_v", "r_on_ohm") if name in self.columns]
        if "temp_sense_c" not in self.named and any(re.search(CORRECTED, header.lower()) for header in electrical):
            self.columns.pop("temp_sense_c", None)  # the bench has compensated already

    def _settle_curve(self) -> None:
        signals = [name for name in CURVES if name in self.columns]
        for name in sorted(signals, key=lambda name: name not in self.named)[1:]:
            del self.columns[name]
        if self._unsaid("temp_c"):
            self._doubt_taken("temp_c")

    def _settle_profile(self) -> None:
        """A temperature or a power that is not said to be the chip's gives way where the table speaks against it."""
        columns, sunlight = self.columns, irradiances(self.sheet.headers)
        of_a_plant = bool(sunlight) or "output_w" in columns
        if self._unsaid("temp_c"):
            of_something = whose(columns["temp_c"].header, "temp_c") == Whose.UNKNOWN
            if of_a_plant or (of_something and any(load in columns for load in LOADS)):
                self._leave_out("temp_c")
        of_a_drive = any(name in columns for name in ("power_factor", "modulation", "motor_rpm", "speed_m_s"))
        if self._unsaid("power_w") and "temp_c" not in columns:
            if of_a_drive or "output_w" in columns:
                self._leave_out("power_w")
            elif sunlight and "output_w" not in self.request.columns:
                columns["output_w"] = columns.pop("power_w")
                self._doubt_taken("output_w")
        signals = [name for name in SIGNALS if name in columns]
        if signals and not any(name in self.named for name in signals):
            is_a_drives = signals[0] == "temp_c" and ("current_a" in signals or "speed_m_s" in signals)
            may_be_a_sensor = is_a_drives and only_names_a_switch(columns["temp_c"].header)
            if self._unsaid(signals[0]) or may_be_a_sensor:
                self._doubt_taken(signals[0])
        if "current_a" in signals[:1] and re.search(NOT_RMS, columns["current_a"].header):
            self.doubts.append(
                f"{read_from('current_a')} {quoted(columns['current_a'].header)} of {self.sheet.name}, as the RMS "
                "phase current. If it is a peak, or a d or q part, the RMS is their magnitude over √2."
            )
        if not signals and sunlight and "output_w" not in self.request.columns:
            header = self.sheet.headers[sunlight[0]]
            columns["output_w"] = Column(sunlight[0], header, None)
            self.doubts.append(
                f"{read_from('output_w')} the irradiance {quoted(header)} of {self.sheet.name}, as for a plant that "
                "gives 1 W for each W/m², whatever its tilt, its temperature and its inverter's limit. If that will "
                f"do, say so with {mapping('output_w', header)}."
            )

    def _doubt_left_out(self, name: str, *others: str) -> None:
        """A column that may tell what is otherwise assumed. ``others`` would tell that too."""
        is_settled = {name, *others} & {*self.columns, *self.request.columns}
        if is_settled or any(name in doubt for doubt in self.doubts) or not self._bears([name, *others][-1]):
            return
        taken = self.ignored | {column.place for column in self.columns.values()}
        for place, header in enumerate(self.sheet.headers):
            if place not in taken and may_bear_as(header, name):
                self.doubts.append(
                    f"{quoted(header)} of {self.sheet.name} is left out, and {_ASSUMED[name]}. If it is "
                    f"{_MEANS[name]}, give {mapping(name, header)}. To ignore it, give {mapping(header, None)}."
                )
                return

    def _unsaid(self, name: str) -> bool:
        recognised = name in self.columns and name not in self.named
        return recognised and whose(self.columns[name].header, name) != Whose.CHIP

    def _doubt_taken(self, name: str) -> None:
        header = self.columns[name].header
        self.doubts.append(
            f"{read_from(name)} {quoted(header)} of {self.sheet.name}, which does not say that it is {_MEANS[name]}. "
            f"If it is, say so with {mapping(name, header)}.{self._or_else(name, header)}"
        )

    def _leave_out(self, name: str) -> None:
        if name in self.units:
            return
        place, header, _ = self.columns.pop(name)
        if any(signal in self.named for signal in SIGNALS):
            return
        if name == "power_w" and self._turns_negative(place):
            self.notes.add(f"{quoted(header)} turns negative, so it is no loss.")
            return
        self.doubts.append(
            f"{quoted(header)} of {self.sheet.name} is left out, because it does not say that it is {_MEANS[name]}. If "
            f"it is, give {mapping(name, header)}.{self._or_else(name, header)} To ignore it, give "
            f"{mapping(header, None)}."
        )

    def _or_else(self, name: str, header: str) -> str:
        others = {"temp_c": ["ambient_c"], "power_w": ["output_w"], "output_w": ["power_w"]}[name]
        if name == "temp_c" and "current_a" in self.columns:
            others = ["sink_c", *others]
        free = [other for other in others if other in self.quantities and other not in self.columns]
        return "".join(f" If it is {_MEANS[other]}, give {mapping(other, header)}." for other in free)

    def _turns_negative(self, place: int) -> bool:
        """Whether it does so in the first rows, and by more than a sensor's offset."""
        _, (cells,), _ = next(self.sheet.blocks([place], Notes()))
        values = pd.to_numeric(pd.Series(cells[:10_000].tolist(), dtype=object), errors="coerce")
        values = values[~values.isin(SENTINELS)]
        return bool(values.min() < -0.1 * abs(values.max()))


_MEANS = {
    "temp_c": "the junction's temperature",
    "ambient_c": "the air's",
    "power_w": "one chip's loss",
    "output_w": "a plant's output",
    "frequency_hz": "the output frequency",
    "coolant_c": "the coolant's temperature",
    "sink_c": "the heat sink's or a module sensor's",
    "grade": "the road's grade",
}
_ASSUMED = {
    "frequency_hz": "the output frequency is that of the settings",
    "coolant_c": "the coolant and the heat sink are modelled without it",
    "sink_c": "the coolant and the heat sink are modelled without it",
    "grade": "the road is taken as flat",
}


def read_from(name: str) -> str:
    """How the caution about a doubtful signal begins, so that it can be dropped once it no longer applies."""
    return f"{name} is read from"
