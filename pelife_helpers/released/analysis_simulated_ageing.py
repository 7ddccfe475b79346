from ..ageing.simulated import simulated_ageing as stepped_devices
from ..papers.eng import HEALTHY_OHM
from ..papers.eng import simulated_logs as eng_devices

__all__ = ["HEALTHY_OHM", "eng_devices", "stepped_devices"]
