# Do the close calls survive the choice of parameter? The first ten seeds of close-calls.yaml, under the
# discrepancy principle, under GCV, which is not told the noise, and at the best parameter of each curve.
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
