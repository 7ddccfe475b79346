from . import plots as plots
from .ageing import *  # noqa: F403
from .converter import *  # noqa: F403
from .cycles import *  # noqa: F403
from .errors import InputError as InputError
from .errors import require as require
from .lifetime import *  # noqa: F403
from .mission import *  # noqa: F403
from .reading import *  # noqa: F403
from .text import number as number
from .workbook import *  # noqa: F403
