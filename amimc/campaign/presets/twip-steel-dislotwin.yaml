# High-manganese TWIP steel: dislocation densities, twins and ε-martensite
#
# The values of DAMASK's parameter set for this steel, which credits Wong et al. (2016),
# doi:10.1016/j.actamat.2016.07.032, and Sedighiani et al. (2022), doi:10.1016/j.mechmat.2021.104117.
lattice: cF
mechanical:
  elastic: {type: Hooke, C_11: 175.0e9, C_12: 115.0e9, C_44: 135.0e9}
  plastic:
    type: dislotwin
    D: 50.0e-6

    N_sl: [12]
    b_sl: [2.56e-10]
    rho_mob_0: [50.0e9]
    rho_dip_0: [50.0e9]
    v_0: [1400]
    tau_0: [550.0e6]
    Q_sl: [3.5e-19]
    p_sl: [0.325]
    q_sl: [1.55]
    B: [0.001]
    f_edge: [1]
    i_sl: [30]
    D_a: 2
    Q_cl: 3.0e-19
    h_sl-sl: [0.122, 0.122, 0.625, 0.07, 0.137, 0.137, 0.122]

    # The stacking-fault energy and the nuclei, which twins and martensite share.
    T_ref: 293.15
    Gamma_sf: 0.02833
    Gamma_sf,T: 1.214e-4
    Gamma_sf,T^2: 1.473e-7
    x_c: 1.0e-9
    V_cs: 1.67e-29

    N_tw: [12]
    b_tw: [1.47e-10]
    t_tw: [50.0e-9]
    p_tw: [7]
    L_tw: 191.0e-9
    i_tw: 10
    h_sl-tw: [1, 1, 1]
    h_tw-tw: [1, 1]

    N_tr: [12]
    b_tr: [1.47e-10]
    t_tr: [100.0e-9]
    p_tr: [4]
    L_tr: 221.0e-9
    i_tr: 10
    h_sl-tr: [1.5, 1.5, 1.5]
    h_tr-tr: [1, 1]
    c/a_hP: 1.633
    V_mol: 7.09e-6
    Delta_G: 120.55
    Delta_G,T: 2.5515
    Delta_G,T^2: 0.0014952
