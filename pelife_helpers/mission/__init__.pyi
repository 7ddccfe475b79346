from .choice import choose_model as choose_model
from .collective import collective_life as collective_life
from .fleet_logs import fleet_life as fleet_life
from .life import mix_missions as mix_missions
from .monitor import Monitor as Monitor
from .planning import plan_test as plan_test
from .profile import mission_life as mission_life
from .service import service_life as service_life
