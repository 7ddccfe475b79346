"""Which devices of a tests table failed: as a status column says, and what the data suggests where there is none.

Words are known in few languages, so the lives are asked too. Survivors are stopped together at the end of a test: their
label goes with the equal, highest cycle counts of each condition.
"""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from . import vocabulary as words
from .cells import is_value
from .checks import refuse
from .conditions import conditions_of
from .headers import meanings
from .options import as_typed, listed, mapping, option, quoted
from .reader import Arrays, Reader
from .values import plain_word

FEW_VALUES = 4
FEW_NUMBERS = 3
NO_COINCIDENCE = 0.02  # the chance that labels dealt at random fall on the highest lives, below which we ask
SUSPICIOUS = 0.05  # and below which we caution
_MARK_THEM = "Write a survivor's life with > before it."
_SURVIVOR = re.compile(rf"\b({'|'.join(sorted(words.SURVIVED_WORDS))})\b")


class Pattern(NamedTuple):
    """How the rows with one label lie among the lives of their conditions."""

    highest: bool
    stopped: bool  # highest, and equal
    chance: float  # of being the highest by coincidence


class Lives:
    """The lives of a table, by condition."""

    def __init__(self, table: Arrays) -> None:
        self.cycles, self.counts = table["cycles"], np.nan_to_num(table.get("count", np.ones(len(table["row"]))), nan=1)
        keys = {"condition": conditions_of(table), "group": table.get("group", "")}
        self.groups = list(pd.DataFrame(keys).groupby(["condition", "group"]).indices.values())

    def pattern(self, marked: np.ndarray) -> Pattern:
        above, equal, several, log_chance = False, True, False, 0.0
        for rows in self.groups:
            these, others = rows[marked[rows]], rows[~marked[rows]]
            if not len(these):
                continue
            if len(others) and self.cycles[these].min() < self.cycles[others].max():
                return Pattern(False, False, 1.0)
            above |= bool(self.cycles[these].min() > self.cycles[rows].min())
            equal &= bool(np.ptp(self.cycles[these]) == 0)
            several |= bool(self.counts[these].sum() > 1)
            log_chance -= math.log(math.comb(len(rows), len(these)))
        outlasts = marked.any() and not marked.all() and self.cycles[marked].min() > self.cycles[~marked].max()
        highest = above or bool(outlasts)
        return Pattern(highest, highest and equal and several, math.exp(log_chance))

    def patterns(self, labels: np.ndarray) -> dict[str, Pattern]:
        """Of each label that could be the highest: those of the longest lives of each condition."""
        tops = {label for rows in self.groups for label in labels[rows[self.cycles[rows] == self.cycles[rows].max()]]}
        return {label: self.pattern(labels == label) for label in sorted(tops)[:50]}

    def follows_conditions(self, labels: np.ndarray) -> bool:
        return len(self.groups) < len(labels) and all(len(set(labels[rows])) == 1 for rows in self.groups)


def settle_status(table: Arrays, further: dict[str, np.ndarray], reader: Reader) -> None:
    """Make one column ``failed`` of a status, a column of censoring and lives such as ">65000".

    ``further`` holds the text of the columns that are not ours, by header.
    """
    stated, bound = [name for name in ("failed", "censored") if name in table], table["bound"]
    failed = np.where(bound == 0, np.nan, bound < 0)
    if not stated and reader.options.failed_values is not None:
        raise InputError(
            f"{reader.name} has no status column for failed_values. Its columns are {listed(reader.sheet.headers)}. "
            f"Name it with {mapping('failed')}."
        )
    for name in stated:
        if reader.options.failed_values is not None and name == stated[0]:
            status = _by_the_user(table, name, reader)
        else:
            status = _by_words(table, name, reader)
        refuse(status == 1 - failed, table, name, "the status contradicts the rest of the row. Correct it.", reader)
        failed = np.where(np.isnan(status), failed, status)
    reader.notes.tally("Took lives marked with > or + as survivors", table["row"][bound > 0])
    if not stated:
        if "failed" not in reader.request.columns:
            _look_for_survivors(table, further, reader)
        reader.notes.add(
            f"There is no status column, so every {'unmarked row' if bound.any() else 'row'} is a failure."
        )
        failed = np.nan_to_num(failed, nan=1.0)
    elif reader.options.empty == "refuse" and np.isnan(failed).any():
        cells, unknown = table[stated[0]], np.isnan(failed)
        advice = _advice(cells, set(_plain(cells[failed != 1])))
        refuse(unknown, table, stated[0], f"the cell is empty. Fill it in. {advice}", reader)
    table.pop("censored", None)
    table["failed"] = failed


def _plain(cells: np.ndarray) -> np.ndarray:
    which, distinct = pd.factorize(cells)
    return np.array([plain_word(cell) for cell in distinct], dtype=object)[which]


def _by_the_user(table: Arrays, name: str, reader: Reader) -> np.ndarray:
    labels, header = _plain(table[name]), reader.columns[name].header
    wanted: set[str] = set()
    absent = []
    for value in reader.options.failed_values or ():
        spellings = {plain_word(value)}
        if isinstance(value, bool):  # as YAML reads a bare yes or no
            spellings = words.YES_WORDS if value else words.NO_WORDS
        wanted |= spellings
        if spellings.isdisjoint(labels):
            absent.append(value)
    failed = np.array([label in wanted for label in labels])
    survivors = list(dict.fromkeys(table[name][~failed]))
    if absent and survivors:
        reader.doubt(
            f"failed_values lists {listed(absent)}, which {quoted(header)} of {reader.name} does not hold. Rows with "
            f"{listed(survivors, 10)} count as survivors."
        )
    if survivors:
        reader.notes.add(f"Took the rows with {listed(survivors, 10)} in {quoted(header)} as survivors.")
    return failed.astype(float)


def _by_words(table: Arrays, name: str, reader: Reader) -> np.ndarray:
    """1 for a failure, 0 for a survivor and NaN for an empty cell."""
    labels, header = _plain(table[name]), reader.columns[name].header
    present = set(labels)
    yes, no = 1.0, 0.0
    if name == "censored" or "censored" in meanings(header, "tests"):
        yes, no = no, yes
        reader.notes.add("A column of censoring means the opposite of failed.")
    meaning = dict.fromkeys(words.EMPTY_CELLS, no if present == {"x", ""} else np.nan)  # a column of ticks
    meaning |= dict.fromkeys(words.FAILED_WORDS, 1.0) | dict.fromkeys(words.SOUND_WORDS, 0.0)
    meaning |= dict.fromkeys(words.YES_WORDS, yes) | dict.fromkeys(words.NO_WORDS, no)
    if "t" in present:
        meaning["f"] = no
    if not present <= meaning.keys():
        at = next(index for index, label in enumerate(labels) if label not in meaning)
        survivors = _likely_survivors(labels, Lives(table).patterns(labels))
        problem = f"{quoted(table[name][at])} is no status that we know. {_advice(table[name], survivors)}"
        if name not in reader.named:
            problem += f" If the column is no status, give {mapping(header, None)}."
        raise reader.error(table["row"][at], name, problem)
    status = np.array([meaning[label] for label in labels])
    coded = present <= words.YES_WORDS | words.NO_WORDS
    if coded and header != "failed" and len(present) > 1 and Lives(table).pattern(status == 1).stopped:
        failures = set(labels[status == 1])
        reader.doubt(
            f"{quoted(header)} of {reader.name} may be read the wrong way round: its failures have the equal, highest "
            f"lives, as survivors would. {_advice(table[name], failures)}"
        )
    return status


def _likely_survivors(labels: np.ndarray, patterns: dict[str, Pattern]) -> set[str]:
    """The labels that speak most for survivors, or none."""
    stopped = {label for label, pattern in patterns.items() if pattern.stopped}
    said = {label for label in set(labels) if _SURVIVOR.search(label)}
    negated = {label for label in stopped if re.fullmatch(words.NEGATION, label)}
    return said | (negated or stopped)


def _advice(cells: np.ndarray, survivors: set[str], header: str | None = None) -> str:
    """How to say which values mean failed, and with ``header`` in which column."""
    values = list(dict.fromkeys(cells))
    sound = [value for value in values if plain_word(value) in survivors]
    failures = as_typed(value for value in values if value not in sound)
    column = f"{mapping('failed', header)} and " if header else ""
    if sound:
        return f"If the survivors are the rows with {listed(sound)}, give {column}{option('failed_values', failures)}."
    return f"To list which of {listed(values, 10)} mean failed, give {column}{option('failed_values')}."


def _look_for_survivors(table: Arrays, further: dict[str, np.ndarray], reader: Reader) -> None:
    """Without a status every row is a failure. Refuse where a column all but says otherwise, and caution if it may."""
    columns = dict(further)
    mode = reader.columns["criterion"].header if "criterion" in table else None
    if mode is not None:
        columns[mode] = table["criterion"]
    lives, unmarked, before = Lives(table), table["bound"] <= 0, len(reader.cautions)
    overrule = f"If every row is a failure, say so with {mapping('failed', None)}."

    def doubt(sign: str) -> None:
        reader.doubt(f"Every row of {reader.name} counts as a failure, but {sign} {overrule}")

    for header, cells in columns.items():
        labels = _plain(cells)
        distinct = set(labels)
        numeric = all(is_value(label) for label in distinct - {""})
        many = len(distinct) > (FEW_NUMBERS if numeric else FEW_VALUES)
        if many and header != mode and unmarked.all() and _empty_for_survivors(header, labels, lives):
            doubt(f"those with nothing in {quoted(header)} may be survivors. {_MARK_THEM}")
            continue
        if many and numeric:
            continue
        patterns = lives.patterns(labels)
        survivors = _likely_survivors(labels, patterns)
        if header == mode:
            survivors = {label for label in distinct if re.fullmatch(words.NO_FAILURE_MODE, label)} or survivors
        suspect = unmarked & np.array([label in survivors for label in labels])
        if survivors and not suspect.any():
            continue  # the lives are marked as survivors already
        unexplained = unmarked.all() or suspect.any()
        if unexplained and _says_so(header, header == mode, distinct, survivors, patterns):
            at = np.argmax(suspect) if suspect.any() else np.argmax(labels != labels[0])
            problem = f"{quoted(cells[at])} suggests a survivor, but there is no status column."
            raise reader.error(table["row"][at], header, f"{problem} {_advice(cells, survivors, header)} {overrule}")
        if survivors or (unmarked.all() and _may_say_so(header, header == mode, labels, numeric, lives)):
            doubt(f"the column {quoted(header)} may mark survivors. {_advice(cells, survivors, header)}")
    if len(reader.cautions) == before and unmarked.all() and (ends := _shared_ends(table, lives)):
        doubt(f"several end at the same highest {ends} cycles, as survivors do. {_MARK_THEM}")


def _empty_for_survivors(header: str, labels: np.ndarray, lives: Lives) -> bool:
    """Whether a column of dates or findings may be filled only for failures, by its header or by the lives."""
    empty = np.isin(labels, list(words.EMPTY_CELLS))
    if any(_SURVIVOR.search(label) for label in labels) or not empty.any():
        return False
    pattern = lives.pattern(empty)
    of_failures = not words.FAILED_WORDS.isdisjoint(plain_word(header).split())
    return of_failures or (pattern.highest and pattern.chance < SUSPICIOUS)


def _says_so(header: str, mode: bool, labels: set[str], survivors: set[str], patterns: dict[str, Pattern]) -> bool:
    if any(_SURVIVOR.search(label) or (mode and re.fullmatch(words.NO_FAILURE_MODE, label)) for label in survivors):
        return True
    flags = len(labels) > 1 and labels <= words.STATUS_WORDS and not re.match("column |Unnamed", header)
    if flags and labels & (words.NO_WORDS | {"s", "ok"}):
        return True
    if _describes(header):
        return False
    return any(re.fullmatch(words.NEGATION, label) or patterns[label].chance < NO_COINCIDENCE for label in survivors)


def _may_say_so(header: str, mode: bool, labels: np.ndarray, numeric: bool, lives: Lives) -> bool:
    """Whether a column could be a status in words or codes that we do not know, whatever the lives."""
    distinct = set(labels)
    if len(distinct) < 2:
        return False
    if any(re.search(words.STOPPED, label) for label in distinct):
        return True
    if mode:
        unnamed = any(label in words.EMPTY_CELLS or re.fullmatch(words.NEGATION, label) for label in distinct)
        return unnamed or any(p.highest and p.chance < NO_COINCIDENCE for p in lives.patterns(labels).values())
    if numeric and not distinct <= {"", "-1", "0", "1", "2"}:
        codes = all(re.fullmatch(r"-?\d{0,3}", label) for label in distinct) and not re.search(r"[\[(]", header)
        if not codes:
            return False
    few = len(distinct) <= FEW_VALUES and len(distinct) < len(labels)
    if few and distinct & words.FAILED_WORDS:
        return True
    return few and not _describes(header) and not lives.follows_conditions(labels)


def _describes(header: str) -> bool:
    return bool(re.fullmatch(rf"(({words.DESCRIPTIONS})\W*)+(id|no|nr|name|number)?\W*", plain_word(header)[:60]))


def _shared_ends(table: Arrays, lives: Lives) -> str:
    """The highest lives that several devices share, unless lower ones are shared too, as after inspections."""
    ends = []
    for rows in lives.groups:
        values, which = np.unique(lives.cycles[rows], return_inverse=True)
        devices = np.bincount(which, lives.counts[rows])
        if (devices[:-1] > 1).any() or "cycles_low" in table:
            return ""
        if len(values) > 1 and devices[-1] > 1:
            ends.append(f"{values[-1]:,.0f}")
    return " and ".join(ends[:3])
