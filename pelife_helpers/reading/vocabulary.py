"""The columns of each table, the headers that engineers write for them, and their units. Data only."""

import math
import re
from typing import NamedTuple

from ..constants import ZERO_CELSIUS_K

# Each unit's symbol, its other spellings without spaces, and its factor to our unit, which comes first.
_FAHRENHEIT = "°F degf fahrenheit"
_KELVIN = "K degk kelvin"
_CELSIUS = "°C degc celsius cel oc deg degrees degreec degreesc degreescelsius gradc"
_SPELLINGS: dict[str, dict[str, float]] = {
    "time": {
        "s sec secs second seconds sek sekunden hh:mm:ss h:mm:ss hh:mm": 1,
        "ms msec millis millisecond milliseconds": 1e-3,
        "us usec microsecond microseconds": 1e-6,
        "ns nanoseconds": 1e-9,
        "min mins minute minutes minuten": 60,
        "h hr hrs hour hours std stunden": 3600,
        "d day days": 86400,
        "mm:ss": 1 / 60,  # two fields are otherwise hours and minutes
    },
    "temperature": {_CELSIUS: 1, _KELVIN: 1, _FAHRENHEIT: 5 / 9},
    "swing": {_KELVIN: 1, _CELSIUS: 1, _FAHRENHEIT: 5 / 9},
    "cycles": {
        "cycles cycle cyc zyklen n 1 # count counts": 1,
        "kcycles k kcycle kcyc kilocycles thousand thousands 1000 x1000 10^3 x10^3 1e3 x1e3": 1e3,
        "Mcycles M mcycle mcyc megacycles mio million millions 10^6 x10^6 1e6 x1e6": 1e6,
    },
    "current": {"A amp amps ampere amperes arms": 1, "mA": 1e-3, "kA": 1e3},
    "voltage": {"V volt volts": 1, "mV": 1e-3, "uV": 1e-6, "kV": 1e3},
    "power": {"W watt watts": 1, "mW": 1e-3, "kW": 1e3, "MW": 1e6},
    "speed": {"m/s mps ms ms-1 m/sec meterspersecond": 1, "km/h kmh kph kmph km/hr": 1 / 3.6, "mph mi/h": 0.44704},
    "frequency": {
        "Hz 1/s": 1,
        "kHz": 1e3,
        "mHz": 1e-3,
        "1/min cpm cycles/min": 1 / 60,
        "1/h cph cycles/h cycles/hour": 1 / 3600,
        "1/d 1/day cpd cycles/d cycles/day": 1 / 86400,
    },
    "rotation": {"rpm 1/min r/min rev/min u/min min-1 min^-1 tr/min": 1, "rad/s": 30 / math.pi, "rps rev/s": 60},
    "ratio": {"fraction pu m/m": 1, "% pct percent": 0.01},
    "slope": {"fraction pu m/m": 1, "% pct percent": 0.01, "deg degree degrees": math.pi / 180},  # then the tangent
    "resistance": {"Ohm ohms": 1, "mOhm mohms milliohm": 1e-3, "uOhm": 1e-6},
    "thermal resistance": {"K/W c/w degc/w kw": 1, "K/kW mk/w c/kw": 1e-3},
    "diameter": {"um micron microns": 1, "mm": 1e3, "mil mils": 25.4},
    "percent": {"% pct percent": 1, "fraction pu": 100, "ppm": 1e-4},
}
_CASE_MATTERS = {"M", "mW", "MW", "mHz"}
SYMBOLS = {
    kind: {
        spelling if spelling in _CASE_MATTERS else spelling.lower().lstrip("°"): names.split()[0]
        for names in table
        for spelling in names.split()
    }
    for kind, table in _SPELLINGS.items()
}
FACTORS = {kind: {names.split()[0]: factor for names, factor in table.items()} for kind, table in _SPELLINGS.items()}
ZERO_POINTS = {"K": ZERO_CELSIUS_K, "°F": 32.0}
NO_UNIT = {"", "-", "--", "/", "none", "n/a", "text", "unit", "units", "ts", "utc"}

# Words that a header may carry without changing its meaning.
FILLERS = {"igbt", "diode", "mosfet", "measured", "meas", "the", "of", "in", "value", "calc", "sim", "simulated"}

# What loggers write for "no reading", beside values that are impossible anyway.
SENTINELS = (-999.0, -999.9, -999.99, -999.25, -9999.0, -9999.9, -99999.0, -999999.0, -32767.0, -32768.0)
TEMPERATURE_SENTINELS = (-99.0, -99.9, -99.99, -127.0)
EMPTY_CELLS = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none"}
ERROR_CELLS = {"#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!", "#name?", "#null!", "#bezug!", "#wert!"}
EMPTY_CELLS |= ERROR_CELLS | {"err", "error", "ovl", "overload", "not available"}

# A status is either a state, or a yes or no to the header. F is "failed" unless the column also holds T.
FAILED_WORDS = {"f", "failed", "fail", "failure", "dead", "broken", "eol", "defect", "defekt", "ausgefallen", "ausfall"}
SURVIVED_WORDS = {"running", "still running", "suspended", "suspension", "censored", "right censored", "survived"}
SURVIVED_WORDS |= {"survivor", "not failed", "no failure", "unfailed", "runout", "run out", "alive", "ongoing", "läuft"}
SOUND_WORDS = SURVIVED_WORDS | {"s", "c", "r", "ok", "pass", "passed", "good", "intact", "removed", "stopped", "susp"}
YES_WORDS = {"1", "true", "t", "yes", "y", "x", "ja", "wahr", "oui", "vrai"}
NO_WORDS = {"0", "false", "no", "n", "nein", "falsch", "non", "faux"}
STATUS_WORDS = FAILED_WORDS | SOUND_WORDS | YES_WORDS | NO_WORDS
STOPPED = r"\b(stop|remov|abort|terminat|interrupt|withdr|taken out|max\S* cycles|abbruch|abgebr|beendet|entnommen)"
NEGATION = r"(none|no|not|nil|kein\w*|nicht|ohne|non|aucun\w*)\b.*"
NO_FAILURE_MODE = r"none|not reached|keine?r?( ausfall)?|nicht erreicht"
# Headers that describe a device and not its fate. A header that is missing here costs a caution, never a number.
DESCRIPTIONS = (
    "supplier|vendor|manufacturer|maker|hersteller|lieferant|lot|batch|charge|wafer|operator|tester|bench|rig|lab|site"
    "|position|slot|channel|side|phase|switch|package|housing|type|typ|technology|variant|design|version|material"
    "|module|device|dut|sample|part|chip|run|test|group|date|source"
    "|wire|bond|substrate|solder|tim|prüfstand|prüfer|kanal|platz|gehäuse|fournisseur|fabricant|proveedor|fornitore"
)


class Quantity(NamedTuple):
    """A column of ours.

    ``headers`` are patterns for a header in lower case without unit, spaces or punctuation, the surest first. A value
    is possible from ``low`` to ``high``.
    """

    kind: str  # a key of FACTORS, or "number", "text", "status" or "date"
    headers: tuple[str, ...]
    low: float = -1e30
    high: float = 1e30
    needs_unit: bool = False  # no unit is usual enough to assume


_POSITIVE = math.ulp(0.0)
_T = "(t|temp|temperature|temperatur)"
_TJ = f"({_T}(v?j|junction|chip)?|(v?j|junction|chip){_T})"
_DELTA = "(d|delta|del)"
_VON = "([vu](ce|ds|f|on|sd)(on|sat)?|(onstate|on|forward|saturation)voltage)"
_RON = "(r(ds)?on|rds|on(state)?resistance)"
_CYCLES = "((number|num|no|nr|n|nb|nombrede)?cycles?(number|no|count|counter)?|(k|m|kilo|mega)cycles|zyklen(zahl)?)"
_WIRE = "(bond|wire|bondwire|stitch|bondstitch|foot|bondfoot)"
_NOT_JUNCTION = "(?!.*(amb|case|sink|cool|water|oil|air|ntc|plate|room|outdoor|delta|rise|swing|rate|set|limit|^dt))"


def _temperature(*headers: str, high: float = 600) -> Quantity:
    return Quantity("temperature", headers, -270, high)


def _junction(which: str) -> Quantity:
    return _temperature(f"{_TJ}({which})|({which}){_TJ}")


NAMES = {
    "device": Quantity(
        "text",
        (
            "(device|dut|specimen|serial|sn|pruefling|prufling)(id|no|nr|number|name)?",
            "(sample|unit)(id|no|nr|number|name)?",
            "(module|part|switch)(id|no|nr|number|name)?",
            "id|name",
        ),
    ),
    "group": Quantity("text", ("(test)?(group|run|condition|leg|gruppe)(id|no|nr|name)?", "(test|batch|lot)(id|no)?")),
}
STRESSES = {
    "swing_k": Quantity(
        "swing",
        (f"{_DELTA}{_TJ}(mean|avg|average)?|{_TJ}?(swing|hub){_DELTA}?{_TJ}?|{_TJ}(delta|range)",),
        _POSITIVE,
        600,
    ),
    "temp_min_c": _junction("min|minimum|low"),
    "temp_mean_c": _junction("m|mean|avg|av|average|medium|mid|mittel"),
    "temp_max_c": _junction("max|maximum|high|peak"),
    "t_on_s": Quantity("time", ("t(ime)?(on|heat|ein)|(on|heating|heat|pulse)(time|duration|width)",), _POSITIVE),
    "t_off_s": Quantity("time", ("t(ime)?(off|aus)|(off|cooling)(time|duration)",), 0),
    "duration_s": Quantity("time", ("cycle(time|period|duration)|t(cycle|cyc|period)|period",), _POSITIVE),
    "current_a": Quantity(
        "current",
        ("(load|heating|test|module)?(current|strom)|laststrom|i(load|l|p|heat|dc|test)?", "i[cdf]"),
        _POSITIVE,
    ),
    "voltage_v": Quantity("voltage", ("(blocking|rated)voltage|voltage(class|rating)|vces|vdss|vclass",), _POSITIVE),
    "wire_diameter_um": Quantity("diameter", (f"{_WIRE}(diameter|dia|d)|d{_WIRE}", "diameter|d"), 5, 5000),
    "bond_aspect_ratio": Quantity("number", (f"{_WIRE}?aspectratio|ar",), _POSITIVE),
    "stitch_current_a": Quantity("current", (f"(current|i)(per)?{_WIRE}|{_WIRE}current",), _POSITIVE),
}
_CYCLING_RATE = Quantity(
    "frequency", ("(cycling|cycle)(frequency|rate)|frequency|freq|fcyc(le)?",), _POSITIVE, 1e6, True
)

TESTS = {
    **NAMES,
    **STRESSES,
    "cycles": Quantity(
        "cycles",
        (
            f"({_CYCLES}|n)(to|at|until)?(f|fail|failure|eol|endlife)|{_CYCLES}|life(time)?(cycles)?|lebensdauer",
            "eol(cycles)?|endlife|failure(cycles?)?|failedat",
            "n",
        ),
        _POSITIVE,
    ),
    "failed": Quantity(
        "status",
        (
            "(is|has)?failed|fail|(failure|test|eol)?(status|state)|event|ausgefallen|ausfall",
            "eol(reached)?|failure|result|fs",
        ),
    ),
    "censored": Quantity(
        "status", ("(is|right)?(censored|censor|cens|suspended|survived|survivor|runout)|(still)?running",)
    ),
    "count": Quantity("number", ("count|quantity|qty|anzahl|(number|no|n)(devices|units|duts)",), 1, 1e9),
    "cycles_low": Quantity("cycles", ("cycles(low|lower)|last(good|sound|ok|pass|passed)(inspection|cycles?)?",), 0),
    "criterion": Quantity("text", ("(failure|eol)?criteri(on|a)|failuremode",)),
    "swing_initial_k": Quantity(
        "swing", (f"({_DELTA}{_TJ}|swing)(initial|init|start|0)|initial({_DELTA}{_TJ}|swing)",), _POSITIVE, 600
    ),
    "frequency_hz": _CYCLING_RATE,
}

CORRECTED = "(corrected|corrige|corr|compensated|comp|korrigiert)"
READINGS = {
    "drift_pct": Quantity(
        "percent",
        (
            f"({_VON}|{_RON})?drift|{_DELTA}{_VON}{_VON}",
            f"({_VON}|{_RON})(rise|increase|change)|{_DELTA}({_VON}|{_RON})",
        ),
        -100,
    ),
    "v_on_v": Quantity(
        "voltage", (f"({CORRECTED}{_VON}|{_VON}{CORRECTED})(at?t.*)?", _VON, "voltage|v"), _POSITIVE, 1000
    ),
    "r_on_ohm": Quantity("resistance", (f"{CORRECTED}{_RON}|{_RON}{CORRECTED}", _RON, "resistance|r"), _POSITIVE, 1e6),
    "rth_k_per_w": Quantity(
        "thermal resistance", ("(rth|thermalresistance)(jc)?", "rthj(h|s|w|a|f|hs)"), _POSITIVE, 1000
    ),
    "indicator": Quantity("number", ("(damage|health)?indicator|crack(length|size)?",)),
}
# A device's label in a header: "DUT1", "Ch 2", "Device A", "#3", "T4", or a bare number, as in "Vce_1" and "Vce1".
DEVICE_LABEL = re.compile(
    r"(?<![a-z])(?:dut|device|sample|specimen|module|unit|channel|ch)"
    r"(?:[ _#-]*\d+[a-z]?|[ _-]+[a-z]{1,2}\d*)(?![a-z\d])"
    r"|(?<![a-z])(?:igbt|mosfet|[a-z]|#)\d+[a-z]?(?![a-z\d])"
    r"|(?<![\d.,=@])\d+(?![\d.,]|\s?[°%]|\s?(?:[ack]|ma)\b)",
    re.IGNORECASE,
)
AGEING = {
    **NAMES,
    "cycles": Quantity("cycles", (_CYCLES, "n|cyc"), 0),
    **STRESSES,
    **READINGS,
    "temp_sense_c": _temperature(
        f"{_T}(sense|meas|reading)|sense{_T}",
        f"{_TJ}",
        f"{_T}(block|case|c|sink|heatsink|hs)|(block|case|heatsink){_T}",
    ),
    "frequency_hz": _CYCLING_RATE,
}

_TIME = {
    "time_s": Quantity(
        "time",
        (
            "(elapsed|simulation|test|run|local|utc|rel|relative)?time(stamp)?(utc)?|date(and)?time(utc)?|elapsed|(uhr)?zeit"
            "|zeitstempel|temps|tiempo",
            "t|ts|cyc|s|secs?|seconds?|ms|millis|minutes|hours",
        ),
    ),
    "date": Quantity("date", ("date|(mess)?datum",)),
}
_TEMP = _temperature(
    rf"{_NOT_JUNCTION}(.*(?<!at)temp(?!o|s$).*|.*junction.*|v?tv?j.*|t(chip|die|sensor)?\d+|t(chip|die|sensor))",
    "t|celsius|kelvin|degc",
    rf"{_NOT_JUNCTION}.*\dtv?j\d*",
)
# What a header says of whose temperature or power it is. These are sought in the header as the patterns above are.
SAYS_JUNCTION = r"^v?tv?j|\dtv?j|temp(erature?)?v?j|junction|jonction|sperrschicht|chip|^t(emp|emperature)?die|^dietemp"
# Another part has a junction or a chip too, and a junction has figures that are not its temperature.
OTHER_JUNCTION = "(cold|ref|reference)junction|junctionbox|cjc|mcu|cpu|dsp|fpga|controller"
NOT_A_READING = "allow|permi|rated|target|soll|thresh|margin|error|diff|ripple|amplitude|range|hub"
SAYS_LOSS = "loss|diss|verlust|chip|^p(v|d|tot)"
OTHER_FREQUENCY = "switch|pwm|carrier|sampl|grid|mains|line|netz|schalt|takt|^f(sw|s|c)(hz)?$"
# Words that name a temperature which says more than an assumed coolant, by the column of ours that is nearest to it
NEAR_THE_CHIP = {
    "sink_c": r"(t|temp\w*)?(heat)?(sink|hs|case|ntc|baseplate|kuhlkorper|gehause)(temp\w*)?\d*",
    "coolant_c": r"(t|temp\w*)?inlet(temp\w*)?\d*",
}
OF_THE_ROAD = "slope|inclin|altitude|elevation|hohe"
NOT_RMS = r"(?i)^(?!.*rms).*(peak|amplitude|scheitel|(?<![a-z])i_?s?[dq](?![a-z]))"
SWITCHES = {"igbt", "diode", "mosfet"}
BARE_TEMPERATURE = (
    r"(dut|device|switch|transistor|fet|sensor|ch|channel|[qts])?\d*"
    r"(t|temp|temperatur[ea]?|celsius|kelvin|degc)(sensor|dut|device|switch|fet|ch|q|max|peak|mean|avg)?[ck]?\d*"
)
OTHER_TEMPERATURE = "cell|zell|pv|panel|modul|batter|motor|winding|bulb|dew|luft|aussen|außen|outside|umgebung|kuhl|2m$"
IRRADIANCES = ("gi|poa.*|planearray.*", "gh|ghi.*|global(horizontal)?(irradiance|radiation).*|irradiance")
LOADS = {
    "power_w": Quantity(
        "power",
        (r"((total|chip|power)?(loss|losses|dissipation)|(chip)?power|p(loss|v|d|tot|diss)?|(verlust)?leistung)\d?",),
    ),
    "current_a": Quantity(
        "current", (r"((phase|load|rms|output|motor|ac)*(current|strom)|i(ph|phase|load|out|ac)?)(rms)?\d?",)
    ),
    "speed_m_s": Quantity(
        "speed",
        ("(vehicle|gps|car|veh)?(speed|velocity)|geschwindigkeit|vitesse", "v|cyc|mph|kmh|kph"),
        -150,
        150,
        True,
    ),
    "output_w": Quantity(
        "power",
        (
            "(?!.*(reactive|apparent|factor)).*ac(power|output)|(pv|plant)?output(power)?|p(ac|out)|powerac",
            "acsystemoutput|activepower|wirkleistung",
        ),
    ),
}
SIGNALS = {"temp_c": _TEMP, **LOADS}
_AMBIENT = _temperature(
    f"{_T}?(ambient|amb){_T}?|ta|{_T}air|(air|outdoor|outside){_T}|umgebung(stemperatur)?",
    f"{_T}2m|drybulb{_T}?|(luft|aussen|außen){_T}",
)
# The converter's operating point, row by row, and the loads that each has a bearing on.
_ELECTRICAL = ("current_a", "speed_m_s", "output_w")
BEARS_ON = {
    "power_factor": _ELECTRICAL,
    "modulation": _ELECTRICAL,
    "dc_voltage_v": _ELECTRICAL,
    "switching_hz": _ELECTRICAL,
    "motor_rpm": _ELECTRICAL,
    "grade": ("speed_m_s",),
    "coolant_c": tuple(LOADS),
    "sink_c": tuple(LOADS),
}
PROFILE = {
    **_TIME,
    **SIGNALS,
    "ambient_c": _AMBIENT,
    "frequency_hz": Quantity(
        "frequency",
        (
            "(output|electrical|fundamental|stator)?(frequency|freq)|f(out|el|e|1|0)",
            "f",
            "(actual)?(motor|generator|actual|(motor|inverter|drive)?output)(frequency|freq)(actual)?"  # see is_extra
            "|(ausgangs|motor)frequenz",
        ),
    ),
    "power_factor": Quantity("ratio", ("powerfactor|cos(phi|φ|fi)?|pf|leistungsfaktor",), -1, 1),
    "modulation": Quantity("ratio", ("modulation(index|depth|ratio|sgrad|sindex)?|modindex", "m|ma|mi"), 0, 1.3),
    "dc_voltage_v": Quantity(
        "voltage", ("(dc(link|bus)?|bus|link)voltage|[uv](dc(link|bus)?|bus|zk)|zwischenkreisspannung",), 0, 1e5
    ),
    "switching_hz": Quantity(
        "frequency",
        ("(switching|pwm|carrier)(frequency|freq)|f(sw|pwm|switch(ing)?)|(schalt|takt)frequenz",),
        0,
        1e7,
        True,
    ),
    "coolant_c": _temperature(
        f"{_T}?(coolant|coolingwater)(inlet)?{_T}?|{_T}(cool|water)|water{_T}|kuhl(mittel|wasser){_T}?",
        f"{_T}?waterinlet{_T}?",
        high=250,
    ),
    "sink_c": _temperature(
        rf"({_T}((heat)?sink|kuhlkorper)|((heat)?sink|kuhlkorper){_T})\d?", r"(heatsink|kuhlkorper)\d?", high=250
    ),
    "grade": Quantity("slope", ("(road|cyc)?(grade|gradient|incline)|roadslope|steigung", "slope(angle)?"), -1, 1),
    "motor_rpm": Quantity(
        "rotation",
        ("(motor|rotor|shaft|machine)(speed|rpm)|(motor)?drehzahl", "speed|motor|n(mot|motor)?|rpm|omega"),
        -1e6,
        1e6,
        True,
    ),
}
WEATHER = {**_TIME, "ambient_c": _temperature(*_AMBIENT.headers, _T, f"{_T}(avg|mean)|(avg|mean){_T}")}
CURVES = {
    "zth_k_per_w": Quantity("thermal resistance", ("(zth|thermalimpedance)(j[cashw])?", "z")),
    "temp_c": _TEMP,
    "sense_v": Quantity("voltage", (f"[uv]sense?|sense(voltage)?|tsp|tsep|{_VON}", "voltage|u|v")),
}
CURVE = {**_TIME, **CURVES}


def _also(name: str, pattern: str) -> Quantity:
    return STRESSES[name]._replace(headers=(*STRESSES[name].headers, pattern))


HALVES = "half.?cycles?|reversals|halb(zyklen|schwingspiele)"
# What stands before "per year" in a title that gives the period of the counts. "8 h" and "2 drive cycles" do not.
COUNTED = r"(^|[,:(] ?|(of|thermal|load|power) )(cycles|counts?|zyklen|anzahl)$|(matrix|[ck]olle[ck]tive?),?$"
REPEATS = "day|tage|hour|stunden|trip|fahrten|mission|event|repe|times"  # as in a column "Days per year"
CUMULATIVE = "[ck]umul|exceed|summenh"
# The two columns of a class, as in "dT from" and "dT to".
EDGES = ("from|von|min|low|lower|start", "to|bis|max|high|upper|end")
COLLECTIVE = {
    "chip": Quantity("text", ()),
    **STRESSES,
    "swing_k": _also("swing_k", "(cycle)?ranges?|schwingbreite")._replace(low=0),
    "current_a": STRESSES["current_a"]._replace(low=0),  # a passive cycle has none
    "temp_min_c": _also("temp_min_c", "min|minimum"),
    "temp_mean_c": _also("temp_mean_c", "(cycle)?(means?|average)|mittelwert"),
    "temp_max_c": _also("temp_max_c", "max|maximum"),
    "count": Quantity(
        "cycles",
        (f"counts?|{_CYCLES}|anzahl(zyklen)?|occurrences|haufigkeit", f"ni?|number|quantity|(number)?({HALVES})"),
        0,
    ),
    "amplitude_k": Quantity("swing", (), 0, 300),  # half the swing; only the user can tell that a header means this
    "from_c": _temperature(),
    "to_c": _temperature(),
}
# What may follow the name of a count, as in "cycles per year" and "n [1/a]".
PERIODS = {
    "year": "year|yr|y|a|annum|jahr|an",
    "month": "month|monat",
    "week": "week|woche",
    "day": "day|d|tag",
    "hour": "hour|hr|h|stunde",
    "mission": "mission|trip",
}

_TC = f"({_T}(c|case|baseplate)|(case|baseplate){_T})"
POINTS = {
    **STRESSES,
    "swing_k": _also("swing_k", f"{_DELTA}{_TC}|{_TC}swing"),
    "temp_min_c": _also("temp_min_c", f"{_TC}min"),
    "temp_mean_c": _also("temp_mean_c", f"{_TC}(m|mean)"),
    "temp_max_c": _also("temp_max_c", f"{_TC}max"),
    "cycles": TESTS["cycles"],
}

TABLES = {
    "tests": TESTS,
    "ageing": AGEING,
    "profile": PROFILE,
    "curve": CURVE,
    "weather": WEATHER,
    "collective": COLLECTIVE,
    "points": POINTS,
}
