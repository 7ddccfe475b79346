from .degradation import load_degradation as load_degradation
from .failure import end_of_life as end_of_life
from .learning import fit_degradation as fit_degradation
from .scores import score_forecasts as score_forecasts
from .simulated import simulated_ageing as simulated_ageing
