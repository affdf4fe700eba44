# Aluminium on five meshes and two models: the second study of Tran, Robbe and Lim
#
# Text may carry a unit, and a bare number is in SI units. Angles are in degrees.
# Only microstructure, fidelity and the tolerance are required.
name: aluminium
seed: 1

microstructure:
  size: 320 um                # the edge of the periodic cube
  # ln(diameter / um) is normal, with mean mu and standard deviation sigma: about 106 grains.
  grain_size: {distribution: lognormal, mu: 4.0, sigma: 1.2, unit: um, max: 181.27 um}
  texture:                    # what the fractions leave is uniform
    - {euler: [45, 35, 65], spread: 10, fraction: 0.1}

# Uniaxial tension. A solve stops as soon as its quantities are known.
load: {type: tension, direction: x, grips: rigid, rate: 1.0e-3, max_strain: 0.02, strain_step: 2.0e-4}

# One direction for each key, cheapest rung first. The estimate is that of the finest rungs.
fidelity:
  mesh: [8, 16, 20, 32, 64]   # voxels along each edge
  # Presets ('amimc init' lists them), or the paths of files that hold DAMASK phases.
  # An entry may be a mapping, whose step_factor gives a soft metal smaller strain steps.
  model: [aluminium-phenomenological, {phase: aluminium-nonlocal, step_factor: 0.25}]

# Or a list, such as [yield_stress, youngs_modulus, {type: flow_stress, strain: 1 %}, curve].
quantity: yield_stress

estimator:
  method: amimc               # or mc, mlmc, mimc, mfmc, mlblue
  tolerance: 2 %              # the root-mean-square error of the mean; or absolute, such as 0.2 MPa

solver: builtin               # or damask
