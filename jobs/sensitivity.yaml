# Which uncertainty matters? The flow stress of aluminium whose slip parameters are known roughly
#
# $name stands for a parameter. Each sample draws its own values, and its own grains.
# It takes about 45 s of CPU time.
name: sensitivity
seed: 1

parameters:
  xi_0: {distribution: lognormal, median: 31 MPa, sigma: 0.04}   # known to about 4 %
  h_0: {distribution: uniform, min: 50 MPa, max: 250 MPa}        # known only by its bounds

microstructure:
  size: 200 um
  grain_size: {distribution: lognormal, median: 70 um, sigma: 0.2}

load: {type: tension, rate: 1.0e-3, max_strain: 2 %, strain_step: 0.2 %}

fidelity:
  mesh: [8, 16]
  model:
    - phase:                  # a preset, and then what replaces parts of it
        - aluminium-phenomenological
        - mechanical: {plastic: {xi_0_sl: [$xi_0], h_0_sl-sl: [$h_0]}}

quantity:
  - type: flow_stress
    strain: 2 %
    tolerance: 0.5 %
    sensitivity: {tolerance: 0.04}   # on each Sobol index; half of it costs four times as much
