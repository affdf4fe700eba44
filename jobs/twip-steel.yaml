# TWIP steel on three meshes: yield stress, flow stress and the curve
#
# Text may carry a unit, and a bare number is in SI units. Angles are in degrees.
# Only microstructure, fidelity and the tolerance are required.
name: twip-steel
seed: 1

microstructure:               # without a texture, orientations are uniform
  size: 250 um                # the edge of the periodic cube
  # The preset's own grain size, D, is 50 um.
  grain_size: {distribution: lognormal, median: 50 um, sigma: 0.3}

# Uniaxial tension. A solve stops as soon as its quantities are known.
load: {direction: x, rate: 1.0e-3, max_strain: 0.02, strain_step: 5.0e-4}

# One direction for each key, cheapest rung first. The estimate is that of the finest rungs.
fidelity:
  mesh: [8, 16, 32]           # voxels along each edge
  # A preset ('amimc init' lists them), or the path of a file that holds a DAMASK phase.
  model: [twip-steel-dislotwin]

# All come from the same samples. One without a tolerance is reported, and does not steer the run.
quantity:
  - {type: yield_stress, quantiles: [1 %, 10 %]}
  - {type: flow_stress, strain: 2 %}
  - curve

estimator:
  method: amimc               # or mc, mlmc, mimc, mfmc, mlblue
  tolerance: 1 %              # the root-mean-square error of the first quantity's mean

solver: builtin               # or damask
