# Does the ranking depend on how the regularization parameter is chosen? The first ten seeds of
# close-calls.yaml run under the discrepancy principle, under generalized cross-validation, which is not
# given the noise level, and at the parameter with the least error. It takes over an hour on two cores.
output: results/rules
seeds: 10
vary: [noise, geometry, model]
experiments:
  - model: checkerboard
    methods: [laplacian, tv]
    iterations: converged
    tuning: &rules [discrepancy, gcv, best]
  - {model: salt, methods: [laplacian, l1-dt, tv], iterations: converged, tuning: *rules}
  - {model: salt, coverage: hole, methods: [laplacian, l1-dt, tv], iterations: converged, tuning: *rules}
