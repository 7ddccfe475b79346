"""What a header could mean, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache

from . import vocabulary
from .vocabulary import FACTORS, FILLERS, NO_UNIT, PERIODS, SYMBOLS, TABLES, ZERO_POINTS

LONGEST_NAME = 200  # a longer cell is prose, not a header
_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|[({]([^(){}]*)[)}])\s*")
_WORDS = re.compile(r"[^\W_]+|%")
_PERIOD = re.compile(
    rf"(?i)[\s_]*[\[(]?(?:(?:cycles|1)?\s*/|(?<![a-z])(?:per|pro|par)[\s_])\s*({'|'.join(PERIODS.values())})[\])]?$"
)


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
    if kind == "slope" and text.strip() == "°":
        return "deg"
    bare = re.sub(r"^in\s|[\s_°.\[\](){}]", "", re.sub(r"(?i)[\s_]per[\s_]", "/", _plain(text)))
    return SYMBOLS.get(kind, {}).get(bare) or SYMBOLS.get(kind, {}).get(bare.lower())


def is_unit(text: str) -> bool:
    return len(text) <= LONGEST_NAME and any(unit_symbol(text, kind) for kind in FACTORS)


def conversion(unit: str | None, kind: str) -> tuple[float, float]:
    """Zero point and factor: ours is (theirs - zero) * factor."""
    if unit is None:
        return 0.0, 1.0
    zero = ZERO_POINTS.get(unit, 0.0) if kind == "temperature" else 0.0
    return zero, FACTORS[kind][unit]


def split_period(header: str) -> tuple[str, str | None]:
    """A count's header without its "per year", and that period."""
    header = re.sub(r"(?i)\bp\. ?a\.?(?=[\])]?$)", "per year", header)
    found = _PERIOD.search(header) if len(header) <= LONGEST_NAME else None
    if yearly := re.fullmatch(r"(?i)(?:annual|yearly)[\s_]+(.+)", header):
        return yearly[1], "year"
    if not found:
        return header, None
    period = next(name for name, spellings in PERIODS.items() if re.fullmatch(spellings, found[1], re.IGNORECASE))
    return header[: found.start()] or "count", period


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
    if len(header) > LONGEST_NAME:
        return {}
    if table == "collective":
        header = split_period(header)[0]
    found: dict[str, tuple[int, str | None]] = {}
    own = "_".join(_WORDS.findall(header.lower()))
    before, inside, certain = _bracketed(header)
    for name, quantity in TABLES[table].items():
        if own == name and (header == name or not inside):
            unit = next(iter(FACTORS[quantity.kind])) if quantity.kind in FACTORS else None
            return {name: (0 if "_" in name or quantity.kind == "text" else 1, unit)}
        if "_" in name and before == name and certain and quantity.kind in FACTORS:
            return {name: (0, unit_symbol(inside, quantity.kind) or "?" + inside)}
        for key, unit in _readings(header, quantity.kind):
            ranks = [rank for rank, names in enumerate(quantity.headers, 1) if re.fullmatch(names, key)]
            if key == name.replace("_", ""):  # our name with a unit after it
                ranks = [1]
            told_by_unit = quantity.kind in ("percent", "rotation")  # a bare ΔVce may be in volts, and Speed in km/h
            if ranks and (unit or ranks[0] == 1 or not told_by_unit):
                found[name] = (ranks[0], unit)
                break
    return found


def measured(header: str) -> dict[str, tuple[int, str | None]]:
    """The meanings of a header in an ageing log that each device may have a column for."""
    found = meanings(header, "ageing")
    return {name: found[name] for name in found if name not in ("device", "group", "cycles")}


class Whose(IntEnum):
    """What a header says of whose temperature or power it is, the surest first."""

    CHIP = 0  # "Tj", "IGBT loss"
    UNSAID = 1  # "Temperature", "Power"
    UNKNOWN = 2  # "Temperatura del inversor": of something, in words that we do not know
    OTHER = 3  # "Cell temperature"


def whose(header: str, name: str) -> Whose:
    """``name`` is our column that the header could be."""
    if name not in ("temp_c", "power_w") or meanings(header, "profile").get(name, (1,))[0] == 0:
        return Whose.CHIP
    key = next((key for key, _ in _readings(header, TABLES["profile"][name].kind)), "")
    of_a_switch = any(word in header.lower() for word in vocabulary.SWITCHES)
    if name == "power_w":
        loss = re.search(vocabulary.SAYS_LOSS, key) and not header.startswith("PV")
        return Whose.CHIP if loss or of_a_switch else Whose.UNSAID
    if re.search(vocabulary.OTHER_JUNCTION, key):
        return Whose.OTHER
    if re.search(vocabulary.SAYS_JUNCTION, key):
        return Whose.UNKNOWN if re.search(vocabulary.NOT_A_READING, key) else Whose.CHIP
    if re.fullmatch(vocabulary.BARE_TEMPERATURE, key):
        return Whose.CHIP if of_a_switch else Whose.UNSAID
    if re.search(vocabulary.OTHER_TEMPERATURE, key):
        return Whose.UNKNOWN if of_a_switch else Whose.OTHER
    return Whose.UNSAID if of_a_switch else Whose.UNKNOWN


def irradiances(headers: list[str]) -> list[int]:
    """The places of the columns of sunlight, that on the plant's own plane first."""
    keys = [_key(re.sub(r"(?i)[\[(][^\[(]*W.*", "", header[:LONGEST_NAME])) for header in headers]
    return [at for pattern in vocabulary.IRRADIANCES for at, key in enumerate(keys) if re.fullmatch(pattern, key)]


def is_extra(header: str, name: str) -> bool:
    """Whether a log is read without this column, and not refused, if it is in doubt or faulty."""
    if name == "frequency_hz":
        return meanings(header, "profile").get(name, (0,))[0] > 2
    return name in vocabulary.BEARS_ON


def may_bear_as(header: str, name: str) -> bool:
    """Whether a header that is none of ours may yet tell the output frequency, the cooling or the grade."""
    kind, whole = TABLES["profile"][name].kind, _key(header[:LONGEST_NAME])
    units = {unit for _, unit in _readings(header[:LONGEST_NAME], kind) if unit and not unit.startswith("?")}
    if name == "frequency_hz":
        return "Hz" in units and not re.search(vocabulary.OTHER_FREQUENCY, whole)
    if name in vocabulary.NEAR_THE_CHIP:
        words = _WORDS.findall(_plain(header[:LONGEST_NAME]).lower())
        is_a_temperature = units or "t" in words or re.search("temp|^t(heat|sink|case|ntc|base|inlet)", whole)
        return bool(is_a_temperature) and any(re.fullmatch(vocabulary.NEAR_THE_CHIP[name], word) for word in words)
    return bool(re.search(vocabulary.OF_THE_ROAD, whole))


def only_names_a_switch(header: str) -> bool:
    """As "IGBT temperature" does, which in a drive's log is usually the sensor in the module."""
    return header != "temp_c" and not re.search(vocabulary.SAYS_JUNCTION, _key(header[:LONGEST_NAME]))


def stated_unit(header: str, name: str, table: str) -> str | None:
    """The unit in a header that the user named for a column of ours. "?" and more stands for one that is not clear."""
    kind = TABLES[table][name].kind
    if kind not in FACTORS or (name == "output_w" and irradiances([header])):
        return None
    if table == "collective":
        header = split_period(header)[0]
    _, inside, certain = _bracketed(header)
    if known := meanings(header, table).get(name):
        unit = known[1]
    else:
        unit = next((unit for _, unit in _readings(header, kind) if unit), None)
        if not inside and unit in ("°F", "h", "d", "Mcycles") and re.search(r"[\s_-]\w$", header):
            return "?" + header[-1]  # the F of "DUT_F" may be a unit or a label
    return "?" + inside if certain and not unit else unit


def holds_times(header: str) -> bool:
    """Whether a header has a unit of time other than seconds."""
    return unit_symbol(_bracketed(header)[1] or header, "time") not in (None, "s")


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
