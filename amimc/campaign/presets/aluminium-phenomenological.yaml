# Aluminium: a power law for octahedral slip
#
# Tran, Robbe and Lim's phenomenological table for aluminium, after Roters et al. (2019).
lattice: cF
mechanical:
  elastic: {type: Hooke, C_11: 106.75e9, C_12: 60.41e9, C_44: 28.34e9}
  plastic:
    type: phenopowerlaw
    N_sl: [12]
    dot_gamma_0_sl: [0.001]
    n_sl: [20]
    a_sl: [2.25]
    xi_0_sl: [31.0e6]
    xi_inf_sl: [63.0e6]
    h_0_sl-sl: [75.0e6]
    h_sl-sl: [1, 1, 1.4, 1.4, 1.4, 1.4, 1.4]
