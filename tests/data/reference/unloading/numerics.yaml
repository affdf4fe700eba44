solver:
  grid:
    N_cutback_max: 8
    mechanical: {N_iter_max: 400, eps_rel_div(P): 0.0003, eps_rel_P: 0.0002}
