from functools import partial

from ..ageing import scores
from ..papers.eng import AS_PUBLISHED

held_out = partial(scores.held_out, beside=AS_PUBLISHED)
