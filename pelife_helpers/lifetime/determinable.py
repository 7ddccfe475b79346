"""Which coefficients of a law the tests can determine, and why each other is held."""

from collections.abc import Mapping

import numpy as np

from ..errors import require
from ..stresses import DESIGN, ONE_SETTING, STRESSES, Columns, is_constant, position
from .laws import Law
from .likelihood import Lives


def determinable(
    law: Law, stresses: Columns, absent: Mapping[str, float], lives: Lives, values: dict[str, float], names: list[str]
) -> tuple[list[str], dict[str, str], np.ndarray]:
    """The coefficients that the failures determine, why each other is held, and the rows that can inform the fit.

    A coefficient is determined if its effect on ln N is no combination of the effects of those before it.
    """
    constant = {name for name, column in stresses.items() if is_constant(name, column[lives.failed])}
    level = dict(stresses)
    for name in constant:  # the spread of one setting must not pass for a test of that stress
        middle = np.median(stresses[name][lives.failed])
        same = np.abs(position(name, stresses[name]) - position(name, middle)) <= ONE_SETTING
        level[name] = np.where(same, middle, stresses[name])
    slopes = law.slopes(level, values, names)
    require(np.isfinite(slopes).all(), f"{law.name} gives no positive life for some tests at its default coefficients.")
    free: list[str] = []
    held: dict[str, str] = {}
    kept = np.ones(len(lives.low), bool)
    basis = np.zeros((0, len(kept)))
    for name, slope in zip(names, slopes, strict=True):
        size = np.abs(slope).max()
        rest = slope.copy()
        for _ in range(2):
            rest -= basis[:, lives.failed] @ rest[lives.failed] @ basis
        own = _own_stresses(law, name, values)
        if np.abs(rest[lives.failed]).max() > 1e-6 * size and constant.isdisjoint(set(own) & set(DESIGN)):
            free.append(name)
            basis = np.vstack([basis, rest / np.linalg.norm(rest[lives.failed])])
        else:
            if constant.issuperset(own):  # no other term stands in for it, so survivors at another level would mislead
                kept &= np.abs(rest) <= 1e-5 * size
            held[name] = _why_held(own, name, values[name], stresses, absent, constant, bool(lives.failed.all()))
    return free, held, kept


def _own_stresses(law: Law, name: str, values: dict[str, float]) -> list[str]:
    """The stresses through which a coefficient acts."""
    base, *moved = (
        law.slopes(law.probe | change, values, [name])
        for change in [{}, *({s: 2 * law.probe[s]} for s in law.stresses)]
    )
    noise = 1e-6 * np.abs(base[np.isfinite(base)]).max(initial=0)
    return [stress for stress, other in zip(law.stresses, moved, strict=True) if (np.abs(other - base) > noise).any()]


def _why_held(
    own: list[str],
    name: str,
    value: float,
    stresses: Columns,
    absent: Mapping[str, float],
    constant: set[str],
    all_failed: bool,
) -> str:
    """The reason in a sentence; none for a detail of the design, such as the wire diameter, that was not recorded."""
    labels = " and ".join(STRESSES[stress].label for stress in own) or "scale"
    if missing := [stress for stress in own if stress in absent]:
        if missing[0] in DESIGN:
            return ""
        label = STRESSES[missing[0]].label
        return f"The tests record no {label} ({missing[0]}), so {name} is not fitted and the law ignores the {label}."
    effect = "its term is folded into the scale" if value == 0 else "that value is assumed, not measured"
    outcome = f"so {name} cannot be fitted. It is fixed at {value:g}: {effect}."
    where = "in the tests" if all_failed else "among the failures"
    if steady := [stress for stress in own if stress in constant and (stress in DESIGN or constant.issuperset(own))]:
        level = f"{np.median(stresses[steady[0]]):.4g} {STRESSES[steady[0]].unit}".strip()
        return f"The {STRESSES[steady[0]].label} is constant {where}{f' ({level})' * all_failed}, {outcome}"
    return f"The effect of the {labels} cannot be told apart from the other terms {where} (collinear), {outcome}"
