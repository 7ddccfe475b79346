"""What published power-cycling studies say together: our estimates for each, pooled with the spread between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import lmfit
import numpy as np
import pandas as pd
from scipy import special

from ..constants import BOLTZMANN_EV_PER_K, ZERO_CELSIUS_K
from ..errors import InputError, check_choice, require
from ..reading.sources import file_source, shipped, table_source
from ..showing import Result, Table, View
from .catalogue import LONGEST_HEATING_S, SHORTEST_HEATING_S

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .model import LifeModel

REFERENCE = {"swing_k": 60.0, "temp_mean_c": 100.0, "t_on_s": 1.0}  # amid the studies; the level is given here
HEATING_S = (SHORTEST_HEATING_S, LONGEST_HEATING_S)
QUANTITIES = {
    "alpha": "exponent of the swing, at one mean temperature",
    "ea_ev": "activation energy in eV, at the mean temperature",
    "heating": "exponent of the heating time",
    "current": "exponent of the current",
    "ln_sigma": "ln of σ, the scatter of ln N between devices",
    "run": "standard deviation of the shift of ln N that a run shares",
    "ln_life": "ln of the median life at 60 K, 100 °C and 1 s",
    "ln_miner": "ln of Miner's sum at failure",
}
ACTS_THROUGH = {  # the stresses that can stand for each effect; the usual one is first
    "alpha": ("swing_k",),
    "ea_ev": ("temp_mean_c", "temp_min_c", "temp_max_c"),
    "heating": ("t_on_s", "duration_s"),
    "current": ("current_a", "stitch_current_a"),
}
EFFECTS = {"swing_k": "alpha", "temp_mean_c": "ea_ev", "t_on_s": "heating"}
LIMITS = (
    "The studies are few and not independent: some share authors or a laboratory, and the catalogue's laws were "
    "fitted on two of them. Nearly all are of silicon with aluminium bond wires. SiC has one printed law here and "
    "GaN none, and none covers the baseplate's solder."
)


class Normal(NamedTuple):
    mean: float
    sd: float


def term(stress: str, values: Any) -> Any:
    """A stress as it enters ln N: 1 / kT for a temperature, and otherwise its logarithm."""
    if stress.startswith("temp"):
        return 1 / (BOLTZMANN_EV_PER_K * (values + ZERO_CELSIUS_K))
    with np.errstate(divide="ignore"):
        return np.log(values)


def steepening(ea_ev: float) -> float:
    """How much the swing's exponent falls if the minimum temperature is held and not the mean, at the reference."""
    mean_k = REFERENCE["temp_mean_c"] + ZERO_CELSIUS_K
    return ea_ev / BOLTZMANN_EV_PER_K * REFERENCE["swing_k"] / 2 / mean_k**2


def pool(estimates: np.ndarray, errors: np.ndarray) -> Normal:
    """What a new study would find: a random-effects meta-analysis by restricted maximum likelihood.

    The normal distribution has the 95 % prediction interval of Student's t. One or two studies cannot show a spread,
    so theirs is taken as at least half of their mean.
    """
    if len(estimates) < 3:
        mean = float(estimates.mean())
        return Normal(mean, max(abs(mean) / 2, float(np.ptp(estimates)), float(errors.max())))

    def deviance(parameters: lmfit.Parameters) -> float:
        variance = errors**2 + parameters["spread"].value ** 2
        misses = (estimates - parameters["mean"].value) ** 2 / variance
        return float(np.sum(np.log(variance) + misses) + np.log(np.sum(1 / variance)))

    start = lmfit.create_params(mean=estimates.mean(), spread=estimates.std() + errors.min())
    found = lmfit.minimize(deviance, start, "bfgs", calc_covar=False).params
    spread = found["spread"].value
    sd = np.sqrt(spread**2 + 1 / np.sum(1 / (errors**2 + spread**2)))
    return Normal(found["mean"].value, float(sd * special.stdtrit(len(estimates) - 1, 0.975) / special.ndtri(0.975)))


@dataclass(frozen=True, eq=False, repr=False)
class Evidence(Result):
    """Estimates from published studies, and the prior that they give.

    Public: ``studies``, ``prior``, ``miner_error``, ``estimates``, ``law``, ``against_laws``, ``plot_forest``,
    ``plot_laws`` and ``answer``. ``fit_lifetime`` takes it as its ``prior``.
    """

    studies: pd.DataFrame
    source: dict[str, str]

    def estimates(self, quantity: str, pooled_only: bool = True) -> pd.DataFrame:
        """Each series' estimate of one quantity with its standard error, as they are pooled.

        Exponents of the swing are converted to one mean temperature, and levels to the reference condition. A standard
        error that is not printed, or is below the median of them, is taken as that median.

        Args:
            quantity: a row of ``prior``, such as "alpha".
            pooled_only: false adds the series that are shown but not pooled.
        """
        check_choice("quantity", quantity, QUANTITIES)
        rows = self.studies[self.studies[quantity].notna()]
        estimate, error, pooled = rows[quantity], rows[f"{quantity}_se"], rows["pooled"] == 1
        if quantity == "alpha":
            estimate = estimate.where(rows["held"] != "min", estimate + steepening(self.mean("ea_ev")))
        if quantity == "ln_life":
            for stress, effect in EFFECTS.items():
                tested = rows[stress].clip(*HEATING_S) if stress == "t_on_s" else rows[stress]
                step = term(stress, REFERENCE[stress]) - term(stress, tested)
                estimate = estimate + self.mean(effect) * step.fillna(0)
        usual = error[pooled].dropna().median()
        table = pd.DataFrame({"estimate": estimate, "stderr": np.fmax(error, usual), "pooled": pooled})
        return table[pooled].drop(columns="pooled") if pooled_only else table

    @property
    def prior(self) -> pd.DataFrame:
        """For each quantity, the mean and the standard deviation of what a new study would find."""
        rows = {}
        for quantity, meaning in QUANTITIES.items():
            found = self.pooled(quantity) or Normal(np.nan, np.nan)
            rows[quantity] = {**found._asdict(), "series": len(self.estimates(quantity)), "meaning": meaning}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    @property
    def miner_error(self) -> float:
        """The root mean square of ln of Miner's sum at failure, which the rule takes to be 0."""
        return float(np.hypot(*self.needed("ln_miner")))

    def law(self, distribution: str = "lognormal") -> "LifeModel":
        """The pooled law of these studies, as ``published_law("pooled")`` gives it of the shipped ones.

        Args:
            distribution: "lognormal" or "weibull".
        """
        from .published import pooled_law

        return pooled_law(distribution, evidence=self)

    def against_laws(self, **design: float) -> pd.DataFrame:
        """Measured life over that of each catalogue law, at the centre of each series. Under 1, the law is too long.

        Args:
            design: stitch_current_a in A, voltage_v in V, wire_diameter_um in µm and bond_aspect_ratio, for all series.
                A law that needs one that is not given, or whose scale is not published, is left out.
        """
        from .catalogue import CATALOGUE
        from .published import published_law

        rows = self.studies.dropna(subset=["ln_life", *EFFECTS])
        ratios = {}
        for name, entry in CATALOGUE.items():
            if entry.law.scale in entry.values:
                law = published_law(name)
                conditions = rows[list(EFFECTS)].assign(**design)
                if set(law.needs) <= {*conditions, "temp_min_c", "temp_max_c"}:
                    ratios[name] = np.exp(rows["ln_life"]) / law.life(conditions, law.anchor)
        return pd.DataFrame(ratios)

    def plot_forest(self, quantity: str = "alpha", ax: "Axes | None" = None) -> "Axes":
        """Each series' estimate with its 95 % interval, over the band in which the prior expects a new study.

        Args:
            quantity: a row of ``prior``. One that is a logarithm is drawn as the quantity itself.
            ax: the axes to draw in, or None for a new figure.
        """
        from . import plots

        return plots.plot_forest(self, quantity, ax)

    def plot_laws(self, ax: "Axes | None" = None, **design: float) -> "Axes":
        """``against_laws`` as a figure.

        Args:
            ax: the axes to draw in, or None for a new figure.
            design: as for ``against_laws``.
        """
        from . import plots

        return plots.plot_laws(self.against_laws(**design), ax)

    def answer(self) -> str:
        """What the studies say, in a few sentences."""
        alpha, level = self.needed("alpha"), self.needed("ln_life")
        return (
            f"A new study would find an exponent of the swing of {alpha.mean:.1f} ± {1.96 * alpha.sd:.1f} (95 %). "
            f"Its level of life is known only within a factor of {np.exp(1.96 * level.sd):.0f} either way, so tests "
            f"of your own are needed for that. Miner's rule holds within a factor of "
            f"{np.exp(1.96 * self.miner_error):.1f} on two blocks of load."
        )

    def pooled(self, quantity: str) -> Normal | None:
        """The prior of one quantity, or None if no study gives it with a standard error."""
        if quantity not in self._pooled:
            estimates, errors = self.estimates(quantity).to_numpy(float).T
            self._pooled[quantity] = pool(estimates, errors) if np.isfinite(errors).any() else None
        return self._pooled[quantity]

    def needed(self, quantity: str) -> Normal:
        found = self.pooled(quantity)
        if found is None:
            raise InputError(f"No study that is left gives {quantity} ({QUANTITIES[quantity]}) with its error.")
        return found

    def mean(self, quantity: str) -> float:
        found = self.pooled(quantity)
        return found.mean if found else 0.0

    @cached_property
    def _pooled(self) -> dict[str, Normal | None]:
        return {}

    def _view(self) -> View:
        table = Table(self.prior, "prior", "The prior: what a new study would find", digits=3)
        text = f"{self.studies['study'].nunique()} published studies, in {len(self.studies)} series."
        return View(text, tables=[table], cautions=[LIMITS], sources=[self.source])


def published_evidence(studies: Any = None, without: str | Sequence[str] = ()) -> Evidence:
    """Our estimates from published power-cycling studies, and the prior that they give (docs/evidence.md).

    Args:
        studies: a table or CSV file with the columns of the shipped published_studies.csv; None for that one.
        without: a study to leave out, or several, such as "Hernes 2021".
    """
    evidence = _shipped() if studies is None else _read(studies)
    names = [without] if isinstance(without, str) else list(without)
    if not names:
        return evidence
    for name in names:
        check_choice("study", name, evidence.studies["study"].unique())
    source = evidence.source | {"name": f"{evidence.source['name']} without {', '.join(names)}"}
    return Evidence(evidence.studies[~evidence.studies["study"].isin(names)], source)


@cache
def _shipped() -> Evidence:
    return _read(shipped("published_studies.csv"))


def _read(studies: Any) -> Evidence:
    if isinstance(studies, pd.DataFrame):
        table = studies.reset_index(drop="series" in studies)
        source = table_source(table, "a table of studies", "user")
    else:
        try:
            table, source = pd.read_csv(studies, index_col=False), file_source(studies)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read the studies in {studies} as CSV in UTF-8: {error}") from error
    errors = [f"{quantity}_se" for quantity in QUANTITIES]
    ranges = [f"{stress}{end}" for stress in EFFECTS for end in ("", "_low", "_high")]
    numbers = ["pooled", *QUANTITIES, *errors, *ranges]
    lacking = [name for name in ("series", "study", "held", *numbers) if name not in table]
    require(not lacking, f"{source['name']} lacks {', '.join(lacking)}. Start from a copy of published_studies.csv.")
    for name in numbers:
        values = pd.to_numeric(table[name], errors="coerce").astype(float)
        usable = np.isfinite(values)
        if name in errors or name.startswith(("swing", "t_on", "run")):
            usable &= values > 0
        wrong = table["series"][table[name].notna() & ~usable]
        if len(wrong):
            raise InputError(f"In {source['name']}, {name} of {wrong.iloc[0]} is no possible number. Correct it.")
        table[name] = values
    needed = [name for name in ranges if not name.startswith("temp")]
    require(
        table.loc[table["ln_life"].notna(), needed].notna().all(axis=None),
        f"In {source['name']}, a series with ln_life needs {', '.join(needed)}.",
    )
    require(table["pooled"].isin([0, 1]).all(), f"In {source['name']}, pooled must be 1 or 0 in every row.")
    held = table["held"][table["alpha"].notna()]
    require(held.isin(["min", "mean"]).all(), f"In {source['name']}, held must be min or mean wherever alpha is given.")
    named = table[["series", "study"]].notna().all(axis=None) and table["series"].is_unique
    require(named, f"In {source['name']}, each row needs its study, and a name of its own under series.")
    return Evidence(table.set_index("series"), source)
