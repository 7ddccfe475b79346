# pelife run 07_mission_lifetime.ipynb -f inputs/parameters.yaml
# Paths start from the folder where the command is typed. `pelife run 07 --help` lists every parameter.
# The three CSV files here hold made-up rows. Put in your own, and delete the column `data` that marks them so.
tests_file: inputs/tests.csv
profile_file: inputs/profile.csv
device_file: inputs/device.yaml
model: coffin_manson
hours_per_year: 2000
converter:
  switching_hz: 4000
