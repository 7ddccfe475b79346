"""What the released notebook 09 imports."""

from ..mission.fleet_logs import common_signal as common_signal
from ..mission.fleet_logs import fleet_life as fleet_life
