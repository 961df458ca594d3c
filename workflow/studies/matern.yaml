# `matern`, which is told nothing, among the paper's convex methods, which are told the noise.
output: results/matern
seeds: 10
vary: [noise, geometry, model]
experiments:
  - {model: checkerboard, methods: [matern, laplacian, tv, l2], iterations: converged}
  - {model: salt, methods: [matern, laplacian, tv, l1-dt, l1-d4, l2], iterations: converged}
