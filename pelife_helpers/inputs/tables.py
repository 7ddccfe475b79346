"""The checked tables: tests, profile, ageing and curve."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, require
from ..files import StrPath
from .sources import file_source, table_source

Data = StrPath | pd.DataFrame
Columns = Mapping[str, str | None] | None
STRESSES = [
    *("swing_k", "temp_min_c", "temp_mean_c", "temp_max_c", "t_on_s", "t_off_s", "cycle_time_s", "current_a"),
    *("voltage_v", "wire_diameter_um", "bond_aspect_ratio", "stitch_current_a"),
]


def _read(path: Data, columns: Columns, names: list[str]) -> pd.DataFrame:
    if isinstance(path, pd.DataFrame):
        raw, source = path, path.attrs.get("source") or table_source(path, "DataFrame", "user")
    else:
        if not Path(path).is_file():
            raise InputError(f"Cannot find the file {path}.")
        raw, source = pd.read_csv(path, dtype={"device": str, "group": str}), file_source(path)
    notes = list(raw.attrs.get("notes", []))
    raw = raw.rename(columns={header: name for name, header in (columns or {}).items()})
    table = raw[[name for name in names if name in raw]].reset_index(drop=True)
    for name in table:
        table[name] = table[name].astype(
            {"device": str, "group": str, "criterion": str, "failed": bool}.get(name, float)
        )
    table.attrs = {"source": source, "notes": notes}
    return table


def _complete(table: pd.DataFrame) -> pd.DataFrame:
    require("cycles" in table, "The table is missing column cycles.")
    shares = {"temp_min_c": 0.0, "temp_mean_c": 0.5, "temp_max_c": 1.0}
    given = next((name for name in shares if name in table), None)
    for name, share in shares.items():
        if given and "swing_k" in table and name not in table:
            table[name] = table[given] + (share - shares[given]) * table["swing_k"]
    if "t_on_s" in table and "t_off_s" in table and "cycle_time_s" not in table:
        table["cycle_time_s"] = table["t_on_s"] + table["t_off_s"]
    return table


def read_tests(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    names = ["device", "group", *STRESSES, "cycles", "failed", "count", "cycles_low", "criterion", "swing_initial_k"]
    table = _complete(_read(path, columns, names))
    require("swing_k" in table or columns, "The table is missing column swing_k.")
    defaults = {"device": [str(n + 1) for n in range(len(table))], "group": "1", "failed": True, "count": 1.0}
    for name, value in {**defaults, "cycles_low": np.nan}.items():
        if name not in table:
            table[name] = value
    return table[[name for name in names if name in table]]


def read_ageing(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    readings = ["drift_pct", "v_on_v", "r_on_ohm", "rth_k_per_w", "indicator", "temp_sense_c"]
    table = _complete(_read(path, columns, ["device", "group", "cycles", *STRESSES, *readings]))
    if "device" not in table:
        table.insert(0, "device", "1")
    return table.sort_values(["device", "cycles"], ignore_index=True)


def read_profile(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    signals = ["temp_c", "power_w", "current_a", "speed_m_s", "output_w", "ambient_c", "frequency_hz"]
    table = _read(path, columns, ["time_s", *signals])
    table = table.fillna(0.0) if options.get("empty") == "zero" else table
    return table.interpolate(limit_direction="both") if options.get("empty") == "interpolate" else table


def read_curve(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    return _read(path, columns, ["time_s", "zth_k_per_w", "temp_c", "sense_v"])
