# α-titanium: a power law for basal, prismatic and pyramidal <c+a> slip
#
# Tran, Robbe and Lim's table for α-Ti, after Zambaldi et al. (2012), doi:10.1557/jmr.2011.334.
# That table repeats the basal saturation stress as the prismatic resistance. The 150 MPa here is
# the value that DAMASK's parameter set takes from the same source.
lattice: hP
c/a: 1.587
mechanical:
  elastic: {type: Hooke, C_11: 160.9e9, C_12: 90.0e9, C_13: 66.0e9, C_33: 181.7e9, C_44: 46.5e9}
  plastic:
    type: phenopowerlaw
    # One entry per family: basal, prismatic, pyramidal <a> (unused), pyramidal <c+a>.
    N_sl: [3, 3, 0, 12]
    dot_gamma_0_sl: [0.001, 0.001, 0, 0.001]
    n_sl: [20, 20, 1, 20]
    a_sl: [2, 2, 1, 2]
    xi_0_sl: [349.3e6, 150.0e6, 0, 1107.9e6]
    xi_inf_sl: [568.6e6, 1505.2e6, 0, 3420.1e6]
    h_0_sl-sl: [15.0e6, 15.0e6, 0, 15.0e6]
    # Every system hardens every other alike. The entries of the unused family are -1.
    h_sl-sl: [1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1,
              1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]
