from .degradation import fit_degradation as fit_degradation
from .degradation import load_degradation as load_degradation
from .failure import end_of_life as end_of_life
