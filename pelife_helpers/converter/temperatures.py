"""The temperatures and losses of a profile, row by row, for looking at them or counting them oneself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..errors import require
from ..keywords import takes
from ..reading.sources import table_source
from ..reading.tables import read_profile
from ..showing import Result, Table, View
from . import thermal
from .cautions import converter_cautions, totals_of
from .junction import Heating
from .plant import full_load
from .settings import Converter

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Temperatures(Result):
    """What ``junction_temperatures`` returns. The tables have a column for each chip, and the time as their index."""

    profile: pd.DataFrame
    converter: Converter
    signal: str
    junction_c: pd.DataFrame
    loss_w: pd.DataFrame  # from each row on; 0 for a logged temperature
    coolant_c: np.ndarray
    cautions: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def time_s(self) -> np.ndarray:
        return self.junction_c.index.to_numpy()

    @property
    def chips(self) -> list[str]:
        return list(self.junction_c)

    @property
    def temp_c(self) -> np.ndarray:
        """The junction of the switch, or the log itself."""
        return self.junction_c.iloc[:, 0].to_numpy()

    @property
    def source(self) -> dict[str, str]:
        if self.signal == "temp_c":
            return self.profile.attrs["source"]
        table = pd.DataFrame({"time_s": self.time_s, "temp_c": self.temp_c.round(4)})
        return table_source(table, "junction temperature modelled from the profile", "simulated")

    def layer_c(self, depth: float) -> pd.DataFrame:
        """The temperature of a layer under each chip, such as its solder. That under a logged junction starts settled.

        Args:
            depth: where the layer lies, as a share of the resistance from junction to case; 1 is the case.
        """
        if self.signal == "temp_c":
            chip, rise = self.converter.device.chips[0], self.temp_c - self.coolant_c
            network = thermal.low_pass(chip.network, chip.case_to_sink_k_per_w, self.converter.sink, depth)
            change = network.response(np.r_[rise[1:], 0] - rise[0], self.time_s)
            rises = [network.r_k_per_w.sum() * rise[0] + change]
        else:
            chips, heated = len(self.converter.device.chips), self.converter.chips_under(self.signal)
            loss = np.zeros((chips, len(self.time_s)))
            loss[heated] = self.loss_w.to_numpy().T
            rises = list(self._matrix(depth).response(loss, self.time_s)[chips:][heated])
        return pd.DataFrame(np.transpose(rises) + self.coolant_c[:, None], self.junction_c.index, self.chips)

    def resistance(self, depth: float) -> pd.DataFrame:
        """The steady rise in K/W of each junction and of the solder under it, from each chip's loss.

        Args:
            depth: where the solder lies, as a share of the resistance from junction to case.
        """
        chips = [chip.name for chip in self.converter.device.chips]
        points = pd.Index([f"{chip} {layer}" for layer in ("junction", "solder") for chip in chips], name="point")
        return pd.DataFrame(self._matrix(depth).resistance(), points, [f"from {chip} (K/W)" for chip in chips])

    def plot(self, depth: float | None = None, axes: "Sequence[Axes] | None" = None) -> "Axes":
        """The current if it drives, the losses if they are known, and the temperatures, against time.

        Args:
            depth: also draws the switch's solder, at this share of the resistance from junction to case.
            axes: one for each of these panels; by default those of a new figure.
        """
        from . import plots

        return plots.temperatures(self, depth, axes)

    def _matrix(self, depth: float) -> thermal.ThermalMatrix:
        require(depth, "The depth of a layer must be above 0: at 0 is the junction.")
        return self.converter.network(depth)

    def _view(self) -> View:
        ranges = ", ".join(f"{name} {temp.min():.1f} to {temp.max():.1f} °C" for name, temp in self.junction_c.items())
        text, sources = f"Junction temperatures from {self.signal}: {ranges}.", [self.profile.attrs["source"]]
        if self.signal == "temp_c":
            return View(text, self.notes, (), self.cautions, sources)
        settings = self.converter.table(self.signal, self.profile)
        table = Table(settings, "converter", "What the temperatures are modelled with", simulated=False)
        return View(text, self.notes, [table], self.cautions, [*sources, self.converter.device.source, self.source])


@takes(Converter, without=["ripple"])
def junction_temperatures(profile: Any, **settings: Any) -> Temperatures:
    """Each chip's junction temperature and loss at every row of a profile, starting from the coolant's temperature.

    They are means over the output period: the ripple, and the heat of a stall in one chip, are not in them. The whole
    profile is held in memory.

    Args:
        profile: a table, a dict of columns or a file that ``read_profile`` reads.
    """
    profile = read_profile(pd.DataFrame(profile) if isinstance(profile, Mapping) else profile)
    require(len(profile) > 1, "The profile needs at least two rows.")
    converter, notes = Converter.of(settings | {"ripple": False}), list(profile.attrs.get("notes", []))
    signal = converter.signal_of(profile, profile.attrs.get("named", ()))
    rows = {name: column.to_numpy(float) for name, column in profile.items()}
    doubts: list[str] = []
    if signal == "output_w" and converter.rated_output_w is None:
        converter, more_notes, doubts = full_load(converter, [rows])
        notes += more_notes
    converter = converter.for_profile(profile, profile.attrs.get("named", ()), profile.attrs.get("headers", {}))
    heating = Heating(converter, signal)
    index = pd.Index(rows["time_s"], name="time_s")
    junction, loss = (pd.DataFrame(values.T, index, heating.names) for values in heating.trace(rows))
    current = converter.operating_point(signal, rows).current_a if heating.modelled else None
    own = converter_cautions(converter, signal, totals_of(converter, signal, rows, current))
    cautions = (*profile.attrs.get("cautions", ()), *doubts, *own)
    return Temperatures(profile, converter, signal, junction, loss, heating.coolant(rows), cautions, tuple(notes))
