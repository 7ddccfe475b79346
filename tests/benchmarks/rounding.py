"""The life from a speed log at several rates and roundings, over that from its unrounded log at 1 Hz."""

import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd

import pelife_helpers as ph

from ..converter.test_vehicle import SIC, logged

RATES_HZ = (1, 3, 10, 20, 100)
ROUNDINGS_KM_H = (0, 0.1, 0.5, 1, 1.609)


def trips():
    """UDDS and HWFET; with the field data also WLTC, and the longest trip of a day that was logged by GPS."""
    found = {name: ph.read_profile(ph.shipped(f"{name}.csv")) for name in ("udds", "hwfet")}
    if folder := os.environ.get("PELIFE_FIELD_DATA"):
        found["wltc"] = ph.read_profile(Path(folder) / "wltc_3b.csv")
        day = ph.read_profile(Path(folder) / "vehicle_day_gps.csv")
        trip = max((part for _, part in day.groupby((day["time_s"].diff() > 600).cumsum())), key=len)
        speed = np.interp(np.arange(trip["time_s"].min(), trip["time_s"].max()), trip["time_s"], trip["speed_m_s"])
        found["gps"] = pd.DataFrame({"time_s": np.arange(len(speed) + 2), "speed_m_s": [0, *speed, 0]})
    return {name: trip[["time_s", "speed_m_s"]] for name, trip in found.items()}


def ratios():
    laws = {name: (ph.published_law(name), {}) for name in ("pooled", "semikron_igbt")}
    laws["Hernes fit"] = ph.fit_lifetime(ph.shipped("hernes2021_modules.csv")), {}
    laws["SiC"] = ph.published_law("semikron_sic"), SIC
    calls = {"year": ph.yearly_life, "warm": ph.mission_life}
    for (trip, cycle), (law, (model, settings)), use in itertools.product(trips().items(), laws.items(), calls):
        fine = calls[use](cycle, model, **settings).damage
        for hz, km_h, smooth in itertools.product(RATES_HZ, ROUNDINGS_KM_H, (False, True)):
            if (smooth and hz == 1) or (use == "year" and (hz > 10 or not km_h)) or (hz > 20 and trip != "hwfet"):
                continue
            life = calls[use](logged(cycle, hz, km_h, smooth), model, **settings)
            is_cautioned = "rounded to" in " ".join(life.cautions)
            yield trip, law, use, hz, km_h, smooth, fine / life.damage, is_cautioned


def run():
    table = pd.DataFrame(ratios(), columns=["trip", "law", "use", "hz", "km_h", "smooth", "ratio", "is_cautioned"])
    table["rate"] = np.where(table["hz"] < 20, "up to 10 Hz", "from 20 Hz")
    print(table.groupby(["use", "law", "km_h", "rate"])["ratio"].agg(["min", "max"]).round(2).to_string())
    misses = table[(table["ratio"] - 1).abs() > 0.25]
    print(f"{len(misses)} of {len(table)} are off by over 25 %; {misses['is_cautioned'].sum()} of those have a caution")
    return []
