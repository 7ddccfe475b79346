from functools import partial

from ..ageing.scores import held_out as _held_out
from ..papers.eng import AS_PUBLISHED

held_out = partial(_held_out, beside=AS_PUBLISHED)
