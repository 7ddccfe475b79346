from ..converter.device import Device

with_network = Device.with_network
