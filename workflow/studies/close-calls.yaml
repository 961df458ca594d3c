# The paper's leading methods, whose errors lie close together, on twenty surveys and twenty true models. Each
# seed draws its own noise, geometry and dome, and shifts the checkerboard. All methods are converged, so the
# penalties are compared and not the solvers.
output: results/close-calls
seeds: 20
vary: [noise, geometry, model]
experiments:
  - {model: checkerboard, coverage: full, methods: [laplacian, tv], iterations: converged}
  - {model: salt, coverage: full, methods: [laplacian, l1-dt, tv], iterations: converged}
  - {model: salt, coverage: hole, methods: [laplacian, l1-dt, tv], iterations: converged}
