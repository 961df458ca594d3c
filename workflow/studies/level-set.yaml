# `level-set` against converged TV: on salt domes, and where its assumptions fail. Each seed draws a new
# survey, model and noise. The method's defaults were fixed on the domes of seeds 101 and up.
output: results/level-set
seeds: 10
vary: [noise, geometry, model]
models:
  rough: {kind: salt_dome, background: 0.2, smoothing: 2}
  two-bodies: {kind: salt_dome, second_contrast: -0.5}
  no-body: {kind: salt_dome, contrast: 0}
experiments:
  - {model: salt, methods: &rivals [tv, level-set], iterations: converged}
  - {model: salt, coverage: hole, methods: *rivals, iterations: converged}
  - {model: rough, methods: *rivals, iterations: converged}
  - {model: two-bodies, methods: *rivals, iterations: converged}
  - {model: no-body, methods: [tv, laplacian, level-set], iterations: converged}
