"""The settings of a mission: those of its converter, and how its cycles are counted and handed to the law."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

from ..converter.device import Device, read_device
from ..converter.settings import Converter
from ..cycles.counting import CycleCounter
from ..errors import InputError, check_number, require
from ..keywords import setting
from ..lifetime.curve import curve_law
from ..lifetime.model import LifeModel
from ..reading.sources import shipped


@dataclass(frozen=True, eq=False)
class Settings(Converter):
    method: str = setting("rainflow", "how slow cycles are counted: rainflow, or a definition A to E")
    heating_rule: str = setting("weighted", 'a cycle\'s heating time: "weighted", or between "reversals" as in AQG 324')
    gate_k: float = setting(0.0, "K, a hysteresis gate against noise: smaller reversals are no cycles")
    cycle_current_a: float | None = setting(None, "A, of every cycle of a profile without a current")
    tested_rating_a: float | None = setting(
        None, "A, the rating of the tested modules: the law then sees the same share of it as of the device's"
    )
    current_scale: float | None = setting(None, "the tested module's current for each ampere here, given directly")
    bond_stitches: float | None = setting(None, "how many share the current, for a law that takes it per stitch")
    longest_heating_s: float | None = setting(15.0, "s, which CIPS08 takes for any longer heating; None for no limit")
    hold_in_range: bool = setting(False, "whether heating time, duration and current are held in their tested ranges")
    baseplate: Any = setting(
        None, "a thermal-cycling curve for the case temperature: what curve_law returns, or its table or file"
    )
    keep_cycles: bool = setting(False, "whether collective() is to work even past a million cycles, which takes time")

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Self:
        if settings.get("device") is None:
            settings = {**settings, "device": _example_device(shipped("ff300r12ke3.yaml").read_bytes())}
        return super().of(settings)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("cycle_current_a", "tested_rating_a", "current_scale", "bond_stitches", "longest_heating_s"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_number(name, getattr(self, name), above=0))
        for name in ("hold_in_range", "keep_cycles"):
            value = getattr(self, name)
            require(value in (True, False), f"{name} must be true or false, not {value!r}.")
        require(
            self.tested_rating_a is None or self.current_scale is None,
            "Give tested_rating_a or current_scale, not both.",
        )
        object.__setattr__(self, "gate_k", check_number("gate_k", self.gate_k, at_least=0))
        object.__setattr__(self, "method", CycleCounter(self.method, heating=self.heating_rule).method)
        object.__setattr__(self, "baseplate", _baseplate_law(self.baseplate))

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"baseplate": self.baseplate and self.baseplate.to_dict()}


@lru_cache(maxsize=1)
def _example_device(content: bytes) -> Device:
    """Read again only if its file's ``content`` has changed, as that takes longer than a short mission."""
    return read_device()


def _baseplate_law(curve: Any) -> LifeModel | None:
    if curve is None or (isinstance(curve, str) and not curve):
        return None
    if not isinstance(curve, LifeModel):
        try:
            curve = curve_law(curve)
        except InputError as error:
            raise InputError(f"baseplate: {error}") from None
    require(
        {"current_a", "stitch_current_a"}.isdisjoint(curve.needs),
        f"{curve.name} depends on the current, so it is no thermal-cycling curve for the baseplate.",
    )
    return curve
