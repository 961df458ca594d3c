# conda env create -f envs/environment.yaml && conda activate tomoreg
# The packages come from the pinned list, so a conda run has the versions of `make study`.
name: tomoreg
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
