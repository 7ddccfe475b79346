"""Which of a file's columns is which of ours, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError, check_choice, require
from .options import Columns, Notes, listed, mapping, option, quoted
from .vocabulary import CURVES, FACTORS, FILLERS, NO_UNIT, SIGNALS, SYMBOLS, TABLES, ZERO_POINTS

LONGEST_NAME = 200  # a longer cell is prose, not a header
_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|[({]([^(){}]*)[)}])\s*")
_WORDS = re.compile(r"[^\W_]+|%")


class Column(NamedTuple):
    """A file's column that was chosen for one of ours."""

    place: int
    header: str
    unit: str | None  # its symbol, "?" and what is written if that is unknown, or None if none is stated


def _plain(text: str) -> str:
    """Symbols spelt out and accents dropped. A degree sign goes, also when a wrong code page has garbled it."""
    text = re.sub(
        "[Δ∆δ△]|^\\?(?=T)", " delta ", unicodedata.normalize("NFKC", text.replace("³", "^3").replace("⁶", "^6"))
    )
    text = text.replace("Âμ", "u").translate(str.maketrans({"μ": "u", "Ω": "ohm", "×": "x", "ϑ": "T", "θ": "th"}))
    text = re.sub(r"(?:Â?[°¡ø�?]|∞)\s?(?=[CFKcfk]\b)", " ", text)
    return "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))


@lru_cache(maxsize=4096)
def unit_symbol(text: str, kind: str) -> str | None:
    """The symbol of a unit of this kind, or None. Letter case matters only where it must: mW and MW."""
    bare = re.sub(r"^in\s|[\s_°.\[\](){}]", "", re.sub(r"(?i)[\s_]per[\s_]", "/", _plain(text)))
    return SYMBOLS.get(kind, {}).get(bare) or SYMBOLS.get(kind, {}).get(bare.lower())


def is_unit(text: str) -> bool:
    return len(text) <= LONGEST_NAME and any(unit_symbol(text, kind) for kind in FACTORS)


def conversion(unit: str | None, kind: str) -> tuple[float, float]:
    """Zero point and factor: ours is (theirs - zero) * factor."""
    return (0.0, 1.0) if unit is None else (ZERO_POINTS.get(unit, 0.0) * (kind == "temperature"), FACTORS[kind][unit])


def _key(text: str) -> str:
    return "".join(word for word in _WORDS.findall(_plain(text).lower()) if word not in FILLERS)


def _bracketed(header: str) -> tuple[str, str, bool]:
    """The name, what stands in its last brackets, and whether that can only be meant as a unit."""
    found = _BRACKETS.fullmatch(header) if len(header) <= LONGEST_NAME else None
    if not found:
        return header, "", False
    inside = (found[2] or found[3] or "").strip()
    if inside.lower() in NO_UNIT or inside.lower() in FILLERS or re.search("(?i)yy", inside):
        return found[1], "", False
    return found[1], inside, found[2] is not None or is_unit(inside)


def _readings(header: str, kind: str) -> Iterator[tuple[str, str | None]]:
    """The ways to take a header as a name and a unit of this kind: "Tj [K]", "Tj / K", "Tj_K", "cycMps", "kcycles"."""
    name, inside, certain = _bracketed(header)
    if inside and (unit := unit_symbol(inside, kind)):
        yield _key(name), unit
    elif inside and kind not in FACTORS:
        yield _key(header), None
        yield _key(name), None
    elif not certain:
        text = re.sub(r"_+\d{3,}$", "", _plain(header if inside else name))  # a logger's channel number
        for cut in re.finditer(r"[\s_/,-]+|(?<=[a-z])(?=[A-Z][a-z]{2})|(?=%)", text):
            unit = unit_symbol(text[cut.end() :], kind)
            if unit and (unit != "cycles" or text[cut.end() :].lower().startswith("cyc")):
                yield _key(text[: cut.start()]), unit
        yield _key(text), unit_symbol(text, kind) if len(text) > 1 else None
    elif not is_unit(inside):
        yield _key(name), "?" + inside


@lru_cache(maxsize=4096)
def meanings(header: str, table: str) -> dict[str, tuple[int, str | None]]:
    """Our columns that a header could be, each with a rank (0 is our own name) and the unit stated."""
    found: dict[str, tuple[int, str | None]] = {}
    own = "_".join(_WORDS.findall(header.lower()))
    for name, quantity in TABLES[table].items():
        if own == name and (header == name or not _bracketed(header)[1]):
            unit = next(iter(FACTORS[quantity.kind])) if quantity.kind in FACTORS else None
            return {name: (0 if "_" in name or quantity.kind == "text" else 1, unit)}
        if "_" in name and _bracketed(header)[0] == name and _bracketed(header)[2] and quantity.kind in FACTORS:
            inside = _bracketed(header)[1]
            return {name: (0, unit_symbol(inside, quantity.kind) or "?" + inside)}
        for key, unit in _readings(header, quantity.kind) if len(header) <= LONGEST_NAME else ():
            ranks = [rank for rank, names in enumerate(quantity.headers, 1) if re.fullmatch(names, key)]
            if key == name.replace("_", ""):  # our name with a unit after it
                ranks = [1]
            if ranks and (unit or ranks[0] == 1 or quantity.kind != "percent"):  # a bare ΔVce may be in volts
                found[name] = (ranks[0], unit)
                break
    return found


def same_header(wanted: str, headers: list[str]) -> list[int]:
    """The places of a header that a user names: as written, or else apart from case, spaces and unit."""
    wanted = " ".join(unicodedata.normalize("NFC", wanted).split())
    for spelt in (str, _squeezed, lambda header: _squeezed(_bracketed(header)[0])):
        target = wanted if spelt is str else _squeezed(wanted)
        if places := [place for place, header in enumerate(headers) if spelt(header) == target]:
            return places
    return []


def _squeezed(text: str) -> str:
    return "".join(_WORDS.findall(_plain(text).lower())) or text


def check_columns(columns: Columns, units: Mapping[str, str], table: str) -> dict[str, str | int | None]:
    """``columns=`` and ``units=``, checked against the names of a table."""
    quantities = TABLES[table]
    require(columns is None or isinstance(columns, Mapping), f"columns must be a mapping, not {quoted(columns)}.")
    for name, header in (columns or {}).items():
        valid = header is None or (isinstance(header, str | int) and not isinstance(header, bool))
        require(valid, f"columns must give a header, a column number or None for {name!r}, not {header!r}.")
        swapped = name not in quantities and header in quantities
        require(not swapped, f"columns maps our name to the file's header: give {mapping(str(header), str(name))}.")
        if header is not None or not isinstance(name, str):
            check_choice(f"column of the {table} table", name, quantities)
    for name, unit in units.items():
        check_choice("column in units", name, [key for key, value in quantities.items() if value.kind in FACTORS])
        kind = quantities[name].kind
        require(unit_symbol(unit, kind), f"Unknown unit {unit!r} for {name}. Use {', '.join(FACTORS[kind])}.")
    return dict(columns or {})


def ask_unit(name: str, kind: str) -> str:
    examples = list(FACTORS[kind])
    return f"Say which it is ({', '.join(examples)}), such as {option('units', {name: examples[0]})}."


def choose_columns(
    file: str,
    headers: list[str],
    table: str,
    columns: Mapping[str, str | int | None],
    units: Mapping[str, str],
    unfit: set[tuple[str, int]],
    notes: Notes,
) -> dict[str, Column]:
    """Our name -> the file's column. ``unfit`` holds the pairs of name and place that the cells rule out."""
    quantities = TABLES[table]
    chosen: dict[str, Column] = {}
    taken = set()
    for name, wanted in columns.items():
        if wanted is not None:
            place = _named_place(file, headers, name, wanted)
            unit = None if name in units else _named_unit(file, headers[place], name, table, notes)
            twins = {name, *(other for other in chosen if chosen[other].place == place)} - {"temp_sense_c", "group"}
            require(len(twins) < 2, f"columns= gives {quoted(headers[place])} for both {' and '.join(sorted(twins))}.")
            chosen[name] = Column(place, headers[place], unit)
            taken.add(place)
        elif name not in quantities:
            taken.update(same_header(name, headers))
    signals = {"profile": SIGNALS, "curve": CURVES}.get(table, {})
    settled = any(name in signals for name in chosen)  # the user has said which signal matters
    candidates: dict[str, list[tuple[float, Column]]] = {}
    for place, header in enumerate(headers):
        for name, (rank, unit) in meanings(header, table).items():
            capital = name == "time_s" and re.match("T(?![A-Za-z])", header)  # beside t, T is the temperature
            if name not in columns and (name, place) not in unfit:
                candidates.setdefault(name, []).append((rank + 0.5 * bool(capital), Column(place, header, unit)))
    for name in (name for name in quantities if name in candidates):
        free = [(rank, column) for rank, column in candidates[name] if column.place not in taken]
        best = [column for rank, column in free if rank == min(rank for rank, _ in free)]
        if not best:
            continue
        if doubt := _doubt(name, best, table, name in units):
            require(settled and name != "time_s", f"{file}: {doubt}")
            notes.add(f"Left out {name}, because {doubt}")
            continue
        chosen[name] = best[0]
        taken.add(best[0].place)
    for name in (name for name in units if name in chosen):
        chosen[name] = chosen[name]._replace(unit=unit_symbol(units[name], quantities[name].kind))
    return {name: chosen[name] for name in quantities if name in chosen}


def _doubt(name: str, best: list[Column], table: str, unit_given: bool) -> str | None:
    """Why the best candidates do not settle a column."""
    quantity, (_, header, unit) = TABLES[table][name], best[0]
    if len(best) > 1:
        twins = best[1].header == header
        choice = f'columns={{"{name}": {best[0].place + 1}}}, by its number' if twins else mapping(name, header)
        return (
            f"the columns {listed(column.header for column in best)} could each be {name}. "
            f"Choose one with {choice}, or none with {mapping(name, None)}."
        )
    if not unit_given and (unit.startswith("?") if unit else quantity.needs_unit):
        problem = f"has the unknown unit {quoted(unit[1:])}" if unit else "states no unit"
        return f"the column {quoted(header)} {problem}. {ask_unit(name, quantity.kind)}"
    return None


class MissingColumnError(InputError):
    """``columns=`` names a header that the file lacks."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


def _named_place(file: str, headers: list[str], name: str, wanted: str | int) -> int:
    places = same_header(wanted, headers) if isinstance(wanted, str) else []
    if not places and (number := re.fullmatch(r"(?:column )?([0-9]{1,6})", str(wanted))):
        places = [int(number[1]) - 1] if 1 <= int(number[1]) <= len(headers) else []
    if not places:
        message = f"{file} has no column {quoted(wanted)}, which columns= gives for {name}. "
        message += f"Its columns, numbered from 1, are {listed(headers)}."
        raise MissingColumnError(message, name)
    numbers = " and ".join(str(place + 1) for place in places[:5])
    require(len(places) == 1, f"{file}: {quoted(wanted)} heads columns {numbers}. Give the number in columns=.")
    return places[0]


def _named_unit(file: str, header: str, name: str, table: str, notes: Notes) -> str | None:
    """The unit of a column that the user named, whatever its header."""
    kind = TABLES[table][name].kind
    if kind not in FACTORS:
        return None
    _, inside, certain = _bracketed(header)
    known = meanings(header, table).get(name)
    unit = known[1] if known else next((unit for _, unit in _readings(header, kind) if unit), None)
    if kind == "cycles" and (unit_symbol(inside or header, "time") or "s") != "s":
        notes.add(f"The lives in {quoted(header)} are times, so every result in cycles is in that unit of time.")
        return None
    # The F of "DUT_F" may be a unit or a label.
    label = not known and not inside and unit in ("°F", "h", "d", "Mcycles") and re.search(r"[\s_-]\w$", header)
    unknown = unit.startswith("?") if unit else certain
    require(
        not label and not unknown,
        f"{file}: the unit of {quoted(header)} is not clear for {name}. {ask_unit(name, kind)}",
    )
    return unit
