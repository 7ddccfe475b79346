"""Where a table came from. It carries ``attrs["source"]`` (name, sha256, kind) and ``attrs["notes"]`` (sentences)."""

import hashlib
from pathlib import Path

import pandas as pd

from ..errors import check_choice
from ..files import StrPath, file_sha256, shipped_folder

SHIPPED_KINDS = {
    "ciappa2003_table2.csv": "transcribed",
    "ff300r12ke3.yaml": "transcribed",
    "guo_table1.csv": "transcribed",
    "hernes2021_modules.csv": "digitised",
    "hernes2021_table5.csv": "transcribed",
    "hernes2021_table7.csv": "transcribed",
    "hwfet.csv": "standard",
    "musallam2010_table2.csv": "transcribed",
    "musallam2010_table3.csv": "transcribed",
    "published_studies.csv": "estimated",
    "pv_year.csv": "measured",
    "udds.csv": "standard",
}


def shipped(name: str) -> Path:
    """The path of one of the data files that come with pelife.

    Args:
        name: the file's name, such as "udds.csv". An unknown one is refused with the list of all.
    """
    check_choice("shipped file", name, SHIPPED_KINDS)
    return shipped_folder("data") / name


def file_source(path: StrPath) -> dict[str, str]:
    """Name, checksum and kind of a file. A shipped file, or an unchanged copy of one, keeps its kind."""
    name, digest = Path(path).name, file_sha256(path)
    kinds = (kind for known, kind in SHIPPED_KINDS.items() if _same(shipped(known), Path(path), digest))
    return {"name": name, "sha256": digest, "kind": next(kinds, "user")}


def _same(known: Path, path: Path, digest: str) -> bool:
    return known.is_file() and known.stat().st_size == path.stat().st_size and file_sha256(known) == digest


def table_source(table: pd.DataFrame, name: str, kind: str) -> dict[str, str]:
    """Name, checksum and kind of a table that has no file. Ten digits enter the checksum, the same on any machine."""
    text = table.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    return {"name": name, "sha256": hashlib.sha256(text.encode(errors="replace")).hexdigest(), "kind": kind}


def mark_simulated(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Label a table as simulated, so that every report that takes it as input says so.

    Args:
        table: the DataFrame, which is changed and returned.
        name: what reports call it.
    """
    table.attrs["source"] = table_source(table, name, "simulated")
    return table


def printed_table(name: str) -> pd.DataFrame:
    """A table transcribed from one of the papers."""
    table = pd.read_csv(shipped(name))
    table.attrs["source"] = file_source(shipped(name))
    return table
