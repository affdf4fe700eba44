# How much does a cube texture soften aluminium? One run sweeps its fraction.
#
# Every point has the same grains, and each turns a little further towards the component. So a
# change is known far better than the means between which it lies. It takes about 30 s of CPU time.
name: texture-sweep
seed: 1

parameters:
  cube: {values: [0, 0.1, 0.2, 0.4]}

microstructure:
  size: 320 um
  grain_size: {distribution: lognormal, median: 70 um, sigma: 0.2}
  texture:                    # without 'gradual' some grains jump, and a change costs more
    - {component: cube, spread: 10, fraction: $cube, gradual: true}

load: {type: tension, rate: 1.0e-3, max_strain: 2 %}

fidelity:
  mesh: [8, 16, 32]
  model: [aluminium-phenomenological]

quantity:
  - type: yield_stress
    tolerance: 0.5 %                 # on the mean at each point
    change: {tolerance: 0.1 MPa}     # on its difference from the first point
