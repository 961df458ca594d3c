# Each convex method of the paper's table runs twice on the same data: stopped where the paper stops it, and
# converged. A gap between the two is due to the solver, not to the penalty.
output: results/converged
methods:
  l2-converged: {penalty: l2, iterations: converged}
  laplacian-converged: {penalty: laplacian, iterations: converged}
  l1-haar-converged: {penalty: l1, wavelet: haar, iterations: converged}
  l1-d4-converged: {penalty: l1, wavelet: d4, iterations: converged}
  l1-dt-converged: {penalty: l1, wavelet: dt, iterations: converged}
  tv-converged: {penalty: tv, iterations: converged}
experiments:
  - model: checkerboard
    coverage: full
    methods: [l2, l2-converged, laplacian, laplacian-converged, l1-haar, l1-haar-converged, tv, tv-converged]
    iterations: 100
  - {model: salt, coverage: full, methods: [l2, l2-converged, laplacian, laplacian-converged], iterations: 100}
  - model: salt
    coverage: full
    methods: &nonlinear [l1-haar, l1-haar-converged, l1-d4, l1-d4-converged, l1-dt, l1-dt-converged, tv, tv-converged]
    iterations: 1000
  - {model: salt, coverage: hole, methods: [l2, l2-converged, laplacian, laplacian-converged], iterations: 100}
  - {model: salt, coverage: hole, methods: *nonlinear, iterations: 100}
