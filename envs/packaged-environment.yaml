# What a wheel ships as envs/environment.yaml. It has no checkout to install, so after
# `conda env create -f environment.yaml && conda activate tomoreg`, `pip install --no-deps` the wheel.
name: tomoreg
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
