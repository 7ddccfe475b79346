from .device import read_device as read_device
from .foster_fit import fit_foster as fit_foster
from .temperatures import junction_temperatures as junction_temperatures
from .thermal import FosterNetwork as FosterNetwork
