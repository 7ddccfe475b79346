"""The checked tables. docs/your-data.md describes their columns and options, and docs/formats.md the files.

Each carries in ``attrs`` its ``source``, the ``notes`` and ``cautions`` of the reading, the columns that the user
``named``, and the file's ``headers``. Reading such a table again changes nothing.
"""

from typing import Any

import pandas as pd

from ..keywords import takes
from .columns import check_request
from .counted import collective_table, points_table
from .lives import tests_table
from .logs import ageing_table
from .options import UNUSED, Columns, Options, advising
from .reader import Data
from .stream import Stream


@takes(Options, without=UNUSED["profile"])
def read_profile(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """A mission: ``time_s`` with any of ``temp_c``, ``power_w``, ``current_a``, ``speed_m_s`` and ``output_w``.

    Optional are ``ambient_c``, ``coolant_c``, ``frequency_hz``, ``motor_rpm``, ``power_factor``, ``modulation``,
    ``dc_voltage_v`` and ``grade``. A signal that ``columns`` names drives the mission.

    Args:
        path: a file, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"temp_c": "Sensor 3"}; None for none.
    """
    return Stream(path, "profile", columns, 1, options).whole()


@takes(Options, without=UNUSED["curve"])
def read_curve(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """A heating or cooling curve: ``time_s`` and one of ``zth_k_per_w``, ``temp_c`` and ``sense_v``.

    Args:
        path: a file, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"temp_c": "R2"}; None for none.
    """
    return Stream(path, "curve", columns, 1, options).whole()


@takes(Options, without=UNUSED["weather"])
def read_weather(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """The air's temperature, as ``time_s`` and ``ambient_c``: a year from EPW, PVGIS or PVWatts, or any log.

    Args:
        path: a file, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"ambient_c": "T out"}; None for none.
    """
    return Stream(path, "weather", columns, 1, options).whole()


@takes(Options, without=UNUSED["tests"])
def read_tests(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """Results of life tests: a row a device, or ``count`` like devices, with its stresses.

    The table always has ``device``, ``group``, ``cycles``, ``failed``, ``count`` and ``cycles_low`` (the last
    inspection before a failure was found, or NaN). Further columns of text stay under their own headers.

    Args:
        path: a file, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"failed": "Result"}; None for none.
    """
    with advising("tests"):
        return tests_table(path, check_request("tests", columns, options))


@takes(Options, without=UNUSED["ageing"])
def read_ageing(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """Ageing logs, sorted by ``device`` and ``cycles``.

    The readings are any of ``drift_pct``, ``v_on_v``, ``r_on_ohm``, ``rth_k_per_w`` and ``indicator``. The stresses,
    ``group`` and ``temp_sense_c`` are optional.

    Args:
        path: a file, a folder with a file for each device, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"v_on_v": "U1"}; None for none.
            A list, as {"v_on_v": ["U1", "U2"]}, gives a column for each device.
    """
    with advising("ageing"):
        return ageing_table(path, check_request("ageing", columns, options))


@takes(Options, without=UNUSED["collective"])
def read_collective(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """Counted cycles, from a list or a rainflow matrix: ``swing_k``, ``count``, any other stresses and ``chip``.

    ``attrs["per"]`` is "year", "day" or "hour" if the header of the counts says so, and ``attrs["period_s"]`` that
    time. Both are None for the cycles of one mission.

    Args:
        path: a file, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"count": "Events"}; None for none.
    """
    with advising("collective"):
        return collective_table(path, check_request("collective", columns, options))


@takes(Options, without=UNUSED["points"])
def read_points(path: Data, columns: Columns = None, **options: Any) -> pd.DataFrame:
    """The points of a maker's curve: ``swing_k``, ``cycles``, and any other stresses.

    Args:
        path: a file, or a DataFrame.
        columns: our names mapped to the file's headers or column numbers, as {"swing_k": "x"}; None for none.
    """
    with advising("points"):
        return points_table(path, check_request("points", columns, options))
