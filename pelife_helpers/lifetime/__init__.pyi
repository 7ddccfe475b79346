from .compare import compare_lives as compare_lives
from .curve import curve_law as curve_law
from .evidence import published_evidence as published_evidence
from .fit import fit_lifetime as fit_lifetime
from .published import own_law as own_law
from .published import published_law as published_law
from .ranking import rank_laws as rank_laws
from .stored import load_model as load_model
