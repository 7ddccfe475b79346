"""Physical constants (SI, 2019) and unit factors."""

ZERO_CELSIUS_K = 273.15
BOLTZMANN_EV_PER_K = 8.617333262e-5
HOURS_PER_YEAR = 8760.0
