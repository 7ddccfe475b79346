# One switch position of a two-level inverter. Copy this file and type in the figures of your own datasheet.
name: Infineon FF300R12KE3
rated_current_a: 300
max_temp_c: 125             # a hotter junction is reported; this is the highest temperature of the figures below

switch:                     # the IGBT or MOSFET
  kind: igbt                # igbt or mosfet
  foster_r_k_per_w: [0.00151, 0.00484, 0.04282, 0.03573]   # junction to case
  foster_tau_s: [1.19e-5, 0.002364, 0.02601, 0.06499]
  case_to_sink_k_per_w: 0.031
  on_current_a: [100, 300]  # two points of the output characteristic ...
  on_voltage_v:             # ... at two junction temperatures in °C
    25: [1.173, 1.703]
    125: [1.218, 2.001]
  energy_mj: 69.5           # turn-on 25.2 plus turn-off 44.3 ...
  energy_current_a: 300     # ... at this current, voltage and junction temperature
  energy_voltage_v: 600
  energy_temp_c: 125
  energy_per_k: 0.003       # its relative rise per kelvin: an assumption, not a datasheet figure

diode:
  foster_r_k_per_w: [0.00284, 0.00852, 0.07566, 0.06298]
  foster_tau_s: [1.19e-5, 0.002364, 0.02601, 0.06499]
  case_to_sink_k_per_w: 0.055
  on_current_a: [100, 300]
  on_voltage_v:
    25: [1.214, 1.652]
    125: [1.089, 1.660]
  energy_mj: 26.0           # reverse recovery
  energy_current_a: 300
  energy_voltage_v: 600
  energy_temp_c: 125
  energy_per_k: 0.006       # an assumption, as above
