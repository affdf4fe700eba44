# Aluminium: densities of edge and screw dislocations, without transport
#
# Tran, Robbe and Lim's dislocation-density table for aluminium, after Kords (2013), table 7.1.
# The keys that the paper's table lacks have the values of DAMASK's parameter set from Kords.
lattice: cF
mechanical:
  elastic: {type: Hooke, C_11: 106.75e9, C_12: 60.41e9, C_44: 28.34e9}
  plastic:
    type: nonlocal
    N_sl: [12]
    b_sl: [2.86e-10]
    V_at: 1.7e-29

    # 6e10 per square metre in all, over twelve systems and four kinds of dislocation.
    rho_u_ed_pos_0: [1.25e9]
    rho_u_ed_neg_0: [1.25e9]
    rho_u_sc_pos_0: [1.25e9]
    rho_u_sc_neg_0: [1.25e9]
    rho_d_ed_0: [0]
    rho_d_sc_0: [0]
    sigma_rho_u: 0
    rho_significant: 1.0e6

    # Velocity: the Peierls barrier, solutes and drag.
    tau_Peierls_ed: [0.1e6]
    tau_Peierls_sc: [0.1e6]
    w: 10
    p_sl: 1
    q_sl: 1
    nu_a: 50.0e9
    Q_sol: 2.00272e-19
    c_sol: 1.5e-6
    f_sol: 2
    B: 0.01

    # Hardening, multiplication, dipoles and climb.
    h_sl-sl: [0, 0, 0.625, 0.07, 0.137, 0.137, 0.122]
    f_F: 0
    short_range_stress_correction: false
    i_sl: [60]
    f_ed_mult: 0.1
    f_ed: 1
    d_ed: [1.6e-9]
    d_sc: [1.0e-8]
    D_0: 7.0e-29
    Q_cl: 0

    # With transport, these fast dislocations force steps hundreds of times smaller.
    flux: false
    chi_GB: 0
    chi_surface: 1
