from .sources import mark_simulated as mark_simulated
from .sources import shipped as shipped
from .stream import stream_profile as stream_profile
from .tables import read_ageing as read_ageing
from .tables import read_curve as read_curve
from .tables import read_profile as read_profile
from .tables import read_tests as read_tests
