# amimc with DAMASK's grid solver. From the top of a checkout:
#
#   conda env create --file deploy/environment.yaml
#   conda run --name amimc pip install .
name: amimc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - damask-grid=3.0.2
  - pip
