# pelife sweep 07_mission_lifetime.ipynb inputs/grid.yaml -f inputs/parameters.yaml
distribution: [lognormal, weibull]
positions: [1, 6]
