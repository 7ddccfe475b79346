"""Lifetime laws: cycles to failure from the stresses of a cycle.

A law is one function. Its arguments without a default are stresses, named as in the tests table. Those with a default
are coefficients: the default is where a fit starts, and where the coefficient stays if the tests cannot determine it.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from ..errors import InputError, check_choice, check_number, require
from ..stresses import PROBE, STRESSES, Columns

Array = Any  # a float or an array of them


def arrhenius(temp_c: Array, ea_ev: float) -> Array:
    return np.exp(ea_ev / BOLTZMANN_EV_PER_K / (temp_c + ZERO_CELSIUS_K))


def coffin_manson(swing_k: Array, a: float = 1.0, alpha: float = 0.0) -> Array:
    """N = A ΔT^α."""
    return a * swing_k**alpha


def lesit(swing_k: Array, temp_mean_c: Array, a: float = 1.0, alpha: float = 0.0, ea_ev: float = 0.0) -> Array:
    """N = A ΔT^α exp(Ea / k Tm), with the mean temperature (Held et al. 1997; eq. 1 of Hernes et al. 2021)."""
    return a * swing_k**alpha * arrhenius(temp_mean_c, ea_ev)


def norris_landzberg(
    swing_k: Array,
    duration_s: Array,
    temp_max_c: Array,
    a: float = 1.0,
    alpha: float = 0.0,
    m: float = 0.0,
    ea_ev: float = 0.0,
) -> Array:
    """N = A ΔT^α f^m exp(Ea / k Tmax), with the cycling frequency f in Hz (Norris and Landzberg 1969)."""
    return a * swing_k**alpha * duration_s**-m * arrhenius(temp_max_c, ea_ev)


def cips08(
    swing_k: Array,
    temp_min_c: Array,
    t_on_s: Array,
    current_a: Array,
    voltage_v: Array,
    wire_diameter_um: Array,
    k: float = 1.0,
    beta1: float = 0.0,
    beta2: float = 0.0,
    beta3: float = 0.0,
    beta4: float = 0.0,
    beta5: float = 0.0,
    beta6: float = 0.0,
) -> Array:
    """N = K ΔT^β1 exp(β2 / (Tmin + 273)) t_on^β3 I^β4 V^β5 D^β6 (Bayerer et al. 2008; eq. 2 of Hernes et al. 2021).

    V enters in units of 100 V and D in µm. I is here the module's current, as Hernes et al. fit it. The published K
    belongs to the current per bond stitch, and so stands in the catalogue only.
    """
    design = k * (voltage_v / 100) ** beta5 * wire_diameter_um**beta6
    return design * swing_k**beta1 * np.exp(beta2 / (temp_min_c + 273)) * t_on_s**beta3 * current_a**beta4


# The derivatives of its ln N in closed form, for long logs
_CIPS08_SLOPES: dict[str, Callable[[Mapping[str, Array]], Array]] = {
    "ln_k": lambda stresses: 1.0,
    "beta1": lambda stresses: np.log(stresses["swing_k"]),
    "beta2": lambda stresses: 1 / (stresses["temp_min_c"] + 273),
    "beta3": lambda stresses: np.log(stresses["t_on_s"]),
    "beta4": lambda stresses: np.log(stresses["current_a"]),
}


def scheuermann(
    swing_k: Array,
    temp_mean_c: Array,
    t_on_s: Array,
    bond_aspect_ratio: Array,
    a: float = 1.0,
    alpha: float = 0.0,
    ea_ev: float = 0.0,
    beta0: float = 0.0,
    beta1: float = 0.0,
    gamma: float = -1.208,
    c: float = 1.434,
) -> Array:
    """N = A ΔT^α exp(Ea / k Tm) ar^(β1 ΔT + β0) (C + t_on^γ) / (C + 1) (Scheuermann, Schmidt and Newman 2014).

    γ and C start from their published values, since no neutral pair exists.
    """
    loop = bond_aspect_ratio ** (beta1 * swing_k + beta0)
    return lesit(swing_k, temp_mean_c, a, alpha, ea_ev) * loop * (c + t_on_s**gamma) / (c + 1)


class Law:
    """A law's function with what fitting needs to know of it.

    A coefficient that only scales the life, as ``a`` or ``1 / c`` does, is handled as its logarithm ``ln_a``.
    ``signs`` holds the physical sign of each coefficient that has one. ``columns`` feeds an argument from a column of
    another name.
    """

    def __init__(
        self,
        function: Callable[..., Array],
        signs: Mapping[str, int] | None = None,
        name: str = "",
        columns: Mapping[str, str] | None = None,
    ) -> None:
        self.function, self.signs = function, dict(signs or {})
        self.name = name or getattr(function, "__name__", "law")
        arguments = inspect.signature(function).parameters.values()
        self._columns = {
            item.name: (columns or {}).get(item.name, item.name) for item in arguments if item.default is item.empty
        }
        self.stresses = tuple(self._columns.values())
        for stress in self.stresses:
            check_choice(f"stress (an argument of {self.name} without a default)", stress, STRESSES)
        self.defaults = {
            item.name: check_number(f"The default of {item.name} in {self.name}", item.default)
            for item in arguments
            if item.default is not item.empty
        }
        require(self.stresses, f"The law {self.name} needs a stress: an argument without a default, such as swing_k.")
        self.probe = {stress: PROBE[stress] for stress in self.stresses}
        self.scale, self.power = "", 1.0
        powers = {key: power for key in self.defaults if (power := self._power(key))}
        if powers:
            self.scale, self.power = next(iter(powers.items()))
            self.defaults = {f"ln_{self.scale}": float(np.log(self.defaults.pop(self.scale)))} | self.defaults
        self.steps = {key: self._step(key) for key in self.defaults}
        self.curved = {key for key in self.defaults if not self._is_straight([key])}
        if not self._is_straight([key for key in self.defaults if key not in self.curved]):
            self.curved = set(self.defaults) - {f"ln_{self.scale}"}

    def log_life(self, stresses: Mapping[str, Array], values: Mapping[str, float]) -> np.ndarray:
        """ln N. It is NaN or -inf where the function gives no positive life."""
        arguments = {argument: stresses[column] for argument, column in self._columns.items()} | dict(values)
        offset = self.power * arguments.pop(f"ln_{self.scale}") if self.scale else 0.0
        with np.errstate(all="ignore"):
            try:
                return np.log(self.function(**arguments | ({self.scale: 1.0} if self.scale else {}))) + offset
            except (TypeError, ValueError, ArithmeticError) as error:
                raise InputError(f"The law {self.name} must take NumPy arrays and return cycles: {error}.") from error

    def slopes(self, stresses: Mapping[str, Array], values: Mapping[str, float], names: Any, base: Any = None) -> Any:
        """The derivatives of ln N by the named coefficients, one row each. ``base`` is ln N itself, if at hand."""
        base = self.log_life(stresses, values) if base is None else base
        rows = np.full((len(names), *np.shape(base)), self.power)
        is_long = np.size(base) > 1000
        if is_long and self.function is cips08 and set(names) <= set(_CIPS08_SLOPES):
            with np.errstate(divide="ignore"):
                for row, name in enumerate(names):
                    rows[row] = _CIPS08_SLOPES[name](stresses)
            return rows
        if is_long and not self.curved and len(names) > 1:
            # ln N is linear, so any point gives these slopes, and NumPy is quick with the defaults' zero exponents
            values, base = self.defaults, self.log_life(stresses, self.defaults)
        for row, name in enumerate(names):
            if name != f"ln_{self.scale}":
                curved = name in self.curved
                step = 1e-5 * (abs(values[name]) or self.steps[name]) if curved else self.steps[name]
                above = self.log_life(stresses, {**values, name: values[name] + step})
                below = self.log_life(stresses, {**values, name: values[name] - step}) if curved else base
                with np.errstate(invalid="ignore"):
                    rows[row] = (above - below) / (2 * step if curved else step)
        return rows

    def read_values(self, given: Mapping[str, Any], also: tuple[str, ...] = ()) -> dict[str, float]:
        """Coefficients that a user gives, checked. The scale may be given as it is or as its logarithm."""
        values = {}
        for name, value in given.items():
            check_choice(f"coefficient of {self.name}", name, filter(None, (*self.defaults, self.scale, *also)))
            if name == self.scale:
                values[f"ln_{name}"] = float(np.log(check_number(name, value, above=0)))
            else:
                values[name] = check_number(name, value, above=0 if name in also else None)
        return values

    def responds_to(self, stress: str, values: Mapping[str, float]) -> bool:
        moved = self.probe | {stress: self.probe[stress] * 1.1}
        return not np.array_equal(self.log_life(self.probe, values), self.log_life(moved, values), equal_nan=True)

    def _shift(self, changed: Mapping[str, float]) -> np.ndarray:
        """How ln N moves with these coefficients, wherever the defaults give a life."""
        base = np.atleast_1d(self.log_life(self.probe, self.defaults))
        return (
            np.atleast_1d(self.log_life(self.probe, {**self.defaults, **changed}))[np.isfinite(base)]
            - base[np.isfinite(base)]
        )

    def _power(self, name: str) -> float:
        """p, if the life goes as this coefficient to the power p; otherwise 0."""
        if self.defaults[name] <= 0:
            return 0.0
        powers = np.concatenate([self._shift({name: n * self.defaults[name]}) / np.log(n) for n in (2, 5)])
        same = len(powers) and np.isfinite(powers).all() and np.ptp(powers) < 1e-9
        return round(float(powers[0]), 9) if same else 0.0

    def _step(self, name: str) -> float:
        """A change that moves ln N by 0.1 to 1, whether the coefficient is in joules or in kelvin."""
        value = self.defaults[name]
        for step in 10.0 ** np.arange(-30, 10):
            if not np.abs(self._shift({name: value + step})).max(initial=0) < 0.1:
                return float(step)
        return 0.01 * (abs(value) or 1.0)

    def _is_straight(self, names: list[str]) -> bool:
        """Whether ln N is linear in these coefficients together."""
        one, two = (self._shift({key: self.defaults[key] + n * self.steps[key] for key in names}) for n in (1, 2))
        return bool(np.isfinite(two).all() and np.allclose(two, 2 * one, rtol=0, atol=1e-9))


_CIPS08_SIGNS = {"beta1": -1, "beta2": 1, "beta3": -1, "beta4": -1, "beta5": -1, "beta6": -1}
LAWS = {
    law.name: law
    for law in (
        Law(coffin_manson, {"alpha": -1}),
        Law(lesit, {"alpha": -1, "ea_ev": 1}),
        Law(norris_landzberg, {"alpha": -1, "m": 1, "ea_ev": 1}),
        Law(cips08, _CIPS08_SIGNS),
        Law(cips08, _CIPS08_SIGNS, "cips08_stitch", {"current_a": "stitch_current_a"}),
        Law(scheuermann, {"alpha": -1, "ea_ev": 1, "gamma": -1, "c": 1}),
    )
}


def find_law(model: str | Law | Callable[..., Array], stresses: Columns | None = None) -> Law:
    """A law by its name, or from a user's function. Tests that give the current per stitch get CIPS08 in that form."""
    if isinstance(model, Law):
        return model
    if callable(model):
        law = Law(model)
        require(law.defaults, f"The law {law.name} needs a coefficient with a default, for the fit to start from.")
        return law
    if model == "cips08" and stresses and "stitch_current_a" in stresses and "current_a" not in stresses:
        model = "cips08_stitch"
    check_choice("model", model, LAWS)
    return LAWS[model]
