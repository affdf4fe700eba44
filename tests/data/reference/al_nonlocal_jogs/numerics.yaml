solver:
  grid: {N_cutback_max: 10}
