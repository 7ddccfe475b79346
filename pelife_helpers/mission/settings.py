"""The settings of a mission: those of its converter, and how its cycles are counted and handed to the law."""

from dataclasses import dataclass

from ..converter.settings import Converter
from ..errors import check_number, require
from ..keywords import setting


@dataclass(frozen=True, eq=False)
class Settings(Converter):
    method: str = setting("rainflow", "how slow cycles are counted: rainflow, or a definition A to E")
    cycle_current_a: float | None = setting(None, "A, of every cycle of a profile without a current")
    current_scale: float | None = setting(None, "the tested module's current for each ampere here")
    bond_stitches: float | None = setting(None, "how many share the current, for a law that takes it per stitch")
    longest_heating_s: float | None = setting(15.0, "s, which CIPS08 takes for any longer heating; None for no limit")
    hold_in_range: bool = setting(False, "whether heating time, duration and current are held in their tested ranges")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("cycle_current_a", "current_scale", "bond_stitches", "longest_heating_s"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_number(name, getattr(self, name), above=0))
        require(
            self.hold_in_range in (True, False), f"hold_in_range must be true or false, not {self.hold_in_range!r}."
        )
