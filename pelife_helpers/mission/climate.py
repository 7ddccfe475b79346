"""The air's temperature through a year, from bins or from a weather file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from ..errors import check_number, require
from ..reading.tables import read_weather
from ..showing import sized

DAY_S = 86400.0
DAYS = 365
TEMPERATE = {-15: 25, 0: 100, 15: 170, 30: 70}  # days a year at each ambient in °C: a round assumption
_LAG_STEP_S = 900.0
_HOTTEST_AIR_C = 57.0
_LEVEL_K = 8.0  # a weather file's trips are simulated at ambients at most so far apart


@dataclass(frozen=True, eq=False)
class Climate:
    """The ambient at times within a record of ``span_s``, which repeats; and the ``levels_c`` to simulate a trip at."""

    time_s: np.ndarray
    ambient_c: np.ndarray
    span_s: float
    levels_c: np.ndarray
    in_bins: bool  # then each ambient holds until the next time
    description: str
    sources: tuple[dict[str, Any], ...] = ()
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def at(self, time_s: np.ndarray) -> np.ndarray:
        if self.in_bins:
            return self.ambient_c[np.searchsorted(self.time_s, time_s % self.span_s, side="right") - 1]
        return np.interp(time_s, self.time_s, self.ambient_c, period=self.span_s)

    def lagged(self, tau_s: float) -> "Climate":
        """The weather as a parked coolant with this time constant follows it."""
        if self.in_bins or not tau_s:
            return self
        time, step_s = np.linspace(0, self.span_s, int(self.span_s / _LAG_STEP_S) + 2, endpoint=False, retstep=True)
        response = 1 / (1 + 2j * np.pi * np.fft.rfftfreq(len(time), step_s) * tau_s)
        ambient = np.fft.irfft(np.fft.rfft(self.at(time)) * response, len(time))
        return replace(self, time_s=time, ambient_c=ambient)


def climate_of(given: Any) -> Climate:
    if isinstance(given, Climate):
        return given
    if isinstance(given, pd.Series):
        given = given.to_dict()
    if isinstance(given, Mapping) and "ambient_c" in given:
        given = pd.DataFrame(given)
    if isinstance(given, Mapping):
        return _from_bins(given)
    require(
        isinstance(given, str | PathLike | pd.DataFrame),
        f"climate must be days a year at each ambient in °C, such as {TEMPERATE}, or a weather file or its table.",
    )
    return _from_weather(read_weather(given))


def _from_bins(given: Mapping[Any, Any]) -> Climate:
    """The bins in the order of the seasons: half of each on the way up to the hottest, and half on the way down."""
    bins: dict[float, float] = {}
    for key, value in given.items():
        ambient = check_number("An ambient of climate, in °C,", key, at_least=-90, at_most=125)
        bins[ambient] = bins.get(ambient, 0.0) + check_number(f"The days at {ambient:g} °C", value, at_least=0)
    total = sum(bins.values())
    require(
        360 <= total <= 367,
        f"The days of climate add up to {total:g}, and a year has {DAYS}. Give the days a year at each ambient in °C, "
        f"such as {TEMPERATE}. For days without a trip, lower trips_per_day.",
    )
    levels = np.array(sorted(ambient for ambient, days in bins.items() if days))
    seasons = np.r_[levels, levels[::-1]]
    lengths = np.array([bins[ambient] for ambient in seasons]) / (2 * total) * DAYS * DAY_S
    description = ", ".join(f"{bins[ambient]:g} days at {ambient:g} °C" for ambient in levels)
    return Climate(np.cumsum(lengths) - lengths, seasons, DAYS * DAY_S, levels, True, description)


def _from_weather(table: pd.DataFrame) -> Climate:
    time, ambient = table["time_s"].to_numpy(float), table["ambient_c"].to_numpy(float)
    name, cautions = table.attrs["source"]["name"], list(table.attrs.get("cautions", ()))
    require(len(time) > 1, f"{name} has only one row. For one ambient all year, give climate={{{ambient[0]:g}: 365}}.")
    span = float(np.ptp(time) + np.median(np.diff(time)))
    if span < 330 * DAY_S:
        cautions.append(
            f"{name} covers only {span / DAY_S:.3g} days, which are taken to repeat all year. Colder days would "
            "shorten the life."
        )
    low, high = ambient.min(), ambient.max()
    if high > _HOTTEST_AIR_C:
        text = f"{name} reaches {high:.0f} °C, which no weather does. If it is in °F, give its unit as you read it."
        cautions.append(sized(text, np.inf))
    levels = np.linspace(low, high, int(np.ceil((high - low) / _LEVEL_K)) + 1)
    description = f"the weather of {name}, {low:.0f} to {high:.0f} °C"
    notes = tuple(f"{name}: {note}" for note in table.attrs.get("notes", ()))  # they stand beside those of the trip
    travelling = (table.attrs["source"],), notes, tuple(cautions)
    return Climate(time - time[0], ambient, span, levels, False, description, *travelling)
