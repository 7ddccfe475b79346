from .counting import CycleCounter as CycleCounter
from .counting import count_cycles as count_cycles
from .counting import rainflow_damage as rainflow_damage
from .miner import miner_sum as miner_sum
