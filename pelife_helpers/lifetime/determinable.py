"""Which coefficients of a law the tests can determine, and why each other is held."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import require
from ..showing import sized
from ..stresses import DESIGN, ONE_SETTING, STRESSES, TEMPERATURES, Columns, is_constant, position
from .evidence import published_evidence, term
from .laws import Law
from .model import LifeModel
from .modes import CompetingModes
from .sample import Sample
from .tested import WIDEST_K, WIDEST_PCT, condition_means

COLLINEAR = 10.0  # a variance inflation above this
# For the size of a caution: the published quantity of each stress, and a change from test to service
_CHANGES = {
    **dict.fromkeys(TEMPERATURES, ("ea_ev", "40 K", (60.0, 100.0))),
    **dict.fromkeys(("t_on_s", "duration_s"), ("heating", "a tenfold time", (1.0, 10.0))),
    **dict.fromkeys(("current_a", "stitch_current_a"), ("current", "half the current", (1.0, 2.0))),
}


class Determined(NamedTuple):
    free: list[str]
    held: dict[str, str]  # why; "" for a detail of the design, such as the wire diameter, that was not recorded
    kept: np.ndarray  # the rows that can inform the fit
    shaky: list[str]  # free, though their term varies more inside the conditions than between them


def is_weak(fit: LifeModel) -> bool:
    """Whether a plain fit leaves a coefficient undetermined, finds a wrong sign, or has nearly collinear stresses."""
    if isinstance(fit, CompetingModes):
        return any(is_weak(mode) for mode in fit.modes.values())
    if fit.kind:
        return False
    inflation = fit.statistics.get("inflation", {})
    collinear = any(factor > COLLINEAR for factor in inflation.values())
    return collinear or "not determined" in fit.held.values() or not set(fit.wrong_signs).isdisjoint(fit.free)


def sign_cautions(fit: LifeModel) -> list[str]:
    return [
        sized(f"{name} = {fit.values[name]:.3g} has the wrong physical sign: harsher would last longer.", np.inf)
        for name in fit.wrong_signs
    ]


def determinable(sample: Sample, names: list[str]) -> Determined:
    """A coefficient is determined if, between the conditions that have failures, its effect on ln N is no combination
    of the effects of those before it. The scatter of measured stresses inside a condition does not count, so a stress
    that scatters must set the conditions apart by more than that scatter, and by more than one setting."""
    law, values, failed = sample.law, sample.values, sample.lives.failed
    level, constant = _levels(sample)
    slopes = law.slopes(level, values, names)
    require(np.isfinite(slopes).all(), f"{law.name} gives no positive life for some tests at its default coefficients.")
    noise = np.nan_to_num(law.slopes(sample.stresses, values, names) - slopes)
    found = Determined([], {}, np.ones(len(failed), bool), [])
    basis, noise_basis = np.zeros((0, len(failed))), np.zeros((0, len(failed)))
    for name, slope, inside in zip(names, slopes, noise, strict=True):
        size, between = np.abs(slope).max(), slope
        for _ in range(2):  # the second pass removes the rounding of the first
            explained = basis[:, failed] @ between[failed]
            between, inside = between - explained @ basis, inside - explained @ noise_basis
        own = _own_stresses(law, name, values)
        differs = np.abs(between[failed]).max() > 1e-6 * size and constant.isdisjoint(set(own) & set(DESIGN))
        norm = np.linalg.norm(between[failed])
        mostly_scatter = norm < np.linalg.norm(inside[failed])
        for stress in own:
            if differs and _is_measured(sample, stress):
                apart, setting = np.ptp(between[failed]), _one_setting(sample, name, stress)
                widest = setting * (WIDEST_K if stress in TEMPERATURES else WIDEST_PCT) / ONE_SETTING
                differs = apart > setting and not mostly_scatter
                if differs and apart < widest:  # further apart than one condition spreads is no chance
                    differs = not _by_chance(sample, between, inside, len(found.free))
        if differs:
            found.free.append(name)
            if mostly_scatter:
                found.shaky.append(name)
            basis, noise_basis = np.vstack([basis, between / norm]), np.vstack([noise_basis, inside / norm])
        else:
            if constant.issuperset(own):  # no other term stands in for it, so survivors at another level would mislead
                found.kept[np.abs(between) > 1e-5 * size] = False
            found.held[name] = _why_held(sample, name, own, constant)
    return found


def _levels(sample: Sample) -> tuple[Columns, set[str]]:
    """Each row's stresses as the mean of its condition, and the stresses that are constant among the failures."""
    failed, level, constant = sample.lives.failed, {}, set()
    for name, column in sample.stresses.items():
        level[name] = condition_means(column, sample.conditions, sample.lives.count)
        if is_constant(name, level[name][failed]):
            constant.add(name)
            middle = np.median(level[name][failed])
            same = np.abs(position(name, level[name]) - position(name, middle)) <= ONE_SETTING
            level[name] = np.where(same, middle, level[name])
    return level, constant


def _by_chance(sample: Sample, between: np.ndarray, inside: np.ndarray, fitted: int) -> bool:
    """Whether the scatter inside the conditions can explain how they differ: an F test at the 5 % level."""
    failed = sample.lives.failed
    conditions = len(np.unique(sample.conditions[failed]))
    freedom = conditions - fitted, int(failed.sum()) - conditions
    if min(freedom) < 1:
        return False
    squares = np.sum(between[failed] ** 2) / freedom[0], np.sum(inside[failed] ** 2) / freedom[1]
    return bool(squares[0] < special.fdtri(*freedom, 0.95) * squares[1])


def _one_setting(sample: Sample, name: str, stress: str) -> float:
    """How far a coefficient's term moves within one setting of its stress."""
    column = sample.stresses[stress]
    moved = column + ONE_SETTING if stress in TEMPERATURES else column * (1 + ONE_SETTING / 100)
    here, there = (sample.law.slopes(sample.stresses | {stress: x}, sample.values, [name]) for x in (column, moved))
    return float(np.median(np.abs(there - here)))


def _is_measured(sample: Sample, stress: str) -> bool:
    """Whether a stress differs between the devices of a condition, unlike a set point. If one temperature is a set
    point, the others only follow the swing."""
    for name in TEMPERATURES if stress in TEMPERATURES else [stress]:
        column = sample.recorded.get(name, sample.stresses[stress])
        if np.allclose(column, condition_means(column, sample.conditions, sample.lives.count), rtol=1e-9):
            return False
    return True


def _own_stresses(law: Law, name: str, values: dict[str, float]) -> list[str]:
    """The stresses through which a coefficient acts."""
    base = law.slopes(law.probe, values, [name])
    noise = 1e-6 * np.abs(base[np.isfinite(base)]).max(initial=0)
    own = []
    for stress in law.stresses:
        moved = law.slopes(law.probe | {stress: 2 * law.probe[stress]}, values, [name])
        if (np.abs(moved - base) > noise).any():
            own.append(stress)
    return own


def _why_held(sample: Sample, name: str, own: list[str], constant: set[str]) -> str:
    if missing := [stress for stress in own if stress in sample.absent]:
        if missing[0] in DESIGN:
            return ""
        label = STRESSES[missing[0]].label
        text = f"The tests record no {label} ({missing[0]}), so {name} is not fitted and the law ignores the {label}."
        return sized_by_studies(text, missing[0])
    value, all_failed = sample.values[name], sample.lives.failed.all()
    effect = "its term is folded into the scale" if value == 0 else "that value is assumed, not measured"
    outcome = f"so {name} cannot be fitted. It is fixed at {value:g}: {effect}."
    where = "in the tests" if all_failed else "among the failures"
    steady = [stress for stress in own if stress in constant and (stress in DESIGN or constant.issuperset(own))]
    if steady:
        stress = STRESSES[steady[0]]
        if all_failed:
            where += f" ({np.median(sample.stresses[steady[0]]):.4g} {stress.unit}".rstrip() + ")"
        text = f"The {stress.label} is constant {where}, {outcome}"
    else:
        labels = " and ".join(STRESSES[stress].label for stress in own) or "scale"
        text = f"The effect of the {labels} cannot be told apart from the other terms {where} (collinear), {outcome}"
    return sized_by_studies(text, own[0]) if len(own) == 1 and value == 0 else text


def sized_by_studies(caution: str, stress: str) -> str:
    """A caution about a stress that the law ignores, with the effect that published tests give that stress."""
    if stress == "swing_k":
        return sized(caution, np.inf)
    if stress not in _CHANGES:
        return caution
    quantity, change, (one, other) = _CHANGES[stress]
    factor = np.exp(published_evidence().mean(quantity) * (term(stress, one) - term(stress, other)))
    return sized(f"{caution} Published tests show what {change} would do.", factor)
