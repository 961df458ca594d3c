# `matern`, which is not given the noise level, against the paper's convex methods, which are.
output: results/matern
seeds: 10
vary: [noise, geometry, model]
experiments:
  - {model: checkerboard, methods: [matern, laplacian, tv, l2], iterations: converged}
  - {model: salt, methods: [matern, laplacian, tv, l1-dt, l1-d4, l2], iterations: converged}
