# The paper's open question: are the gaps between its best methods more than the luck of one noise draw?
# The answer holds for one survey and one model; close-calls.yaml varies those too.
# The convex methods are converged, so that the penalties are compared and not the solvers. ℓ0 has no
# minimum to certify, and runs the 100 iterations of the paper's last column.
output: results/significance
seeds: 20
experiments:
  - {model: checkerboard, coverage: full, methods: [l2, laplacian, tv], iterations: converged}
  - {model: salt, coverage: full, methods: [tv, l1-dt, laplacian], iterations: converged}
  - {model: salt, coverage: full, methods: [l0-dt], iterations: 100}
