# The paper's salt experiments on the SEG/EAGE salt model (Aminzadeh, Brac and Kunz 1997), which is
# not shipped. Name your copy:
#
#   tomoreg run --configfile workflow/studies/seg-eage.yaml --config 'models={seg: {path: salt.npz}}'
#
# The file needs x, y and z coordinates in metres and velocities in m/s. For the raw volume Saltf@@,
# which has none, add shape: [210, 676, 676], dtype: ">f4", order: C, axes: zyx, and crop by index:
# {x: [165, 594], y: [115, 544], z: [0, 179]}. That layout is as others report it; it is untested.
output: results/seg-eage
models:
  seg:
    kind: file
    path: seg_eage_salt_velocity.npz
    crop: {x: [3300, 11900], y: [2300, 10900], z: [0, 3600]}
    salt: {threshold: 4400} # the paper's recipe: the salt (4482 m/s) as 1, plus a smooth background
experiments:
  # The paper gives the nonlinear methods 1000 iterations at full coverage, and 100 with the hole.
  - model: seg
    coverage: full
    methods: &all [l2, laplacian, l1-haar, l1-d4, l1-dt, l0-haar, l0-d4, l0-dt, tv]
    iterations: 100
  - {model: seg, coverage: hole, methods: *all, iterations: 100}
