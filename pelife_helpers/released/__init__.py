"""The module paths of pelife 0.1.0, which users' copies of its notebooks import. Nothing else here imports them.

A name is looked up first in the file of this folder that is called like the old path (``analysis_choice.py`` for
``analysis.choice``), which holds what only those notebooks still call, and then in the modules that the table gives.
"""

import sys
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

PACKAGE = "pelife_helpers"
FOLDERS = {"analysis": "", "display": "", "physics": "", "inputs": "reading", "running": "workbook"}  # "": split up
MOVED = {
    "analysis.cautions": "mission.cautions",
    "analysis.choice": "mission.choice",
    "analysis.ciappa": "papers.ciappa",
    "analysis.consumption": "mission.life",
    "analysis.converter": "converter.settings",
    "analysis.degradation": "ageing.degradation ageing.learning",
    "analysis.determinable": "lifetime.determinable",
    "analysis.end_of_life": "ageing.failure",
    "analysis.eng": "papers.eng",
    "analysis.fleet": "mission.fleet",
    "analysis.forecast": "ageing.forecast",
    "analysis.guo": "papers.guo",
    "analysis.heating": "converter.junction",
    "analysis.histories": "ageing.histories",
    "analysis.lifetime": "lifetime.fit",
    "analysis.likelihood": "lifetime.likelihood",
    "analysis.mission": "mission.profile",
    "analysis.models": "lifetime.model",
    "analysis.monitor": "mission.monitor",
    "analysis.planning": "mission.planning",
    "analysis.prognosis_scores": "ageing.scores",
    "analysis.ranking": "lifetime.ranking",
    "analysis.simulated": "",
    "analysis.simulated_ageing": "ageing.simulated",
    "analysis.tally": "mission.tally",
    "analysis.zth": "converter.foster_fit",
    "display.ageing": "ageing.plots papers.eng_plots",
    "display.claims": "workbook.claims",
    "display.lives": "lifetime.plots",
    "display.missions": "mission.plots",
    "display.plots": "plots",
    "display.report": "workbook.report",
    "inputs.devices": "converter.device",
    "physics.catalogue": "lifetime.catalogue",
    "physics.compiled": "cycles.compiled",
    "physics.crack": "ageing.curves papers.eng",
    "physics.creep": "papers.musallam papers.ciappa",
    "physics.cumulative": "papers.guo",
    "physics.cycles": "cycles.counting",
    "physics.damage": "cycles.miner",
    "physics.definitions": "cycles.definitions",
    "physics.laws": "lifetime.laws",
    "physics.legs": "cycles.heating_time",
    "physics.losses": "converter.losses",
    "physics.rainflow": "cycles.rainflow",
    "physics.residue": "cycles.residue",
    "physics.scatter": "lifetime.scatter",
    "physics.stresses": "stresses",
    "physics.thermal": "converter.thermal",
    "physics.vehicle": "converter.vehicle",
    "results": "workbook.results",
}


def homes(old: str) -> list[str]:
    """The modules that hold what an old path held."""
    folder, _, module = old.partition(".")
    if old in MOVED:
        candidates = [f"released.{old.replace('.', '_')}", *MOVED[old].split()]
    elif FOLDERS.get(folder) and module:
        candidates = [f"{FOLDERS[folder]}.{module}"]
    else:
        candidates = []
    return [f"{PACKAGE}.{name}" for name in candidates if find_spec(f"{PACKAGE}.{name}")]


def _look_up(old: str, name: str) -> Any:
    if not name.startswith("__"):
        for home in map(import_module, homes(old)):
            if hasattr(home, name):
                return getattr(home, name)
    raise AttributeError(f"module '{PACKAGE}.{old}' has no attribute {name!r}")


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        if package == PACKAGE and (old in FOLDERS or homes(old)):
            return ModuleSpec(fullname, self, is_package=old in FOLDERS)
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_look_up, module.__name__.partition(".")[2])


def keep_old_paths() -> None:
    """Comes first, as an upgraded clone may still have the old folders with nothing but a cache in them."""
    sys.meta_path.insert(0, _OldPaths())
