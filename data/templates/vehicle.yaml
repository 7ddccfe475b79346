# pelife run 07_mission_lifetime.ipynb -f inputs/vehicle.yaml
# The speed and the device here are made up. Put in your own drive cycle and your maker's file.
profile_file: inputs/speed.csv
device_file: inputs/device_plecs.xml
device_options: {rated_current_a: 300, max_temp_c: 175, case_to_sink_k_per_w: 0.04, gate_ohm: 3}
positions: 6
coolant_c: 65
km_per_year: 20000
trips_per_day: 2
converter:
  dc_voltage_v: 750
  switching_hz: 10000
  sink_r_k_per_w: [0.03, 0.07]
  sink_tau_s: [2, 20]
  vehicle: {mass_kg: 2000, max_current_a: 350}
