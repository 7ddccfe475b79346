from .fleet import fleet_life as fleet_life
from .life import mix_missions as mix_missions
from .monitor import Monitor as Monitor
from .planning import plan_test as plan_test
from .profile import mission_life as mission_life
from .year import yearly_life as yearly_life
