# One switch position of a two-level inverter. Copy this file and type in the figures of your own datasheet.
# Add a curve for each further temperature or DC voltage that it gives. Curves are straight between their points.
name: Infineon FF300R12KE3
rated_current_a: 300
max_temp_c: 125             # a hotter junction is reported; this is the highest temperature of the curves below

switch:                     # the IGBT or MOSFET
  kind: igbt                # igbt or mosfet
  foster_r_k_per_w: [0.00151, 0.00484, 0.04282, 0.03573]   # junction to case
  foster_tau_s: [1.19e-5, 0.002364, 0.02601, 0.06499]
  case_to_sink_k_per_w: 0.031
  conduction:               # the output characteristic, at two junction temperatures or more
    - {temp_c: 25, current_a: [100, 300], voltage_v: [1.173, 1.703]}
    - {temp_c: 125, current_a: [100, 300], voltage_v: [1.218, 2.001]}
  turn_on:
    - temp_c: 125
      voltage_v: 600
      current_a: [50, 100, 200, 300, 450, 580]
      energy_mj: [6.4, 9.8, 16.7, 25.2, 42.3, 65.9]
  turn_off:
    - temp_c: 125
      voltage_v: 600
      current_a: [50, 100, 200, 300, 450, 580]
      energy_mj: [9.7, 16.9, 30.5, 44.3, 65.1, 84.9]
  energy_per_k: 0.003       # relative rise per kelvin, for curves at one temperature: assumed, not from the datasheet

diode:
  foster_r_k_per_w: [0.00284, 0.00852, 0.07566, 0.06298]
  foster_tau_s: [1.19e-5, 0.002364, 0.02601, 0.06499]
  case_to_sink_k_per_w: 0.055
  conduction:
    - {temp_c: 25, current_a: [100, 300], voltage_v: [1.214, 1.652]}
    - {temp_c: 125, current_a: [100, 300], voltage_v: [1.089, 1.660]}
  recovery:
    - temp_c: 125
      voltage_v: 600
      current_a: [50, 100, 200, 300, 450, 580]
      energy_mj: [10.6, 15.0, 21.5, 26.0, 29.1, 29.7]
  energy_per_k: 0.006       # assumed, as above
