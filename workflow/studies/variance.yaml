# The Laplacian and TV of close-calls.yaml with less varied. The three nested studies split the variance:
#
#   tomoreg run --configfile workflow/studies/variance.yaml
#   tomoreg run --configfile workflow/studies/variance.yaml --config vary=noise seeds=5 output=results/variance-noise
#   python -m benchmarks.variance results/variance-noise results/variance results/close-calls
output: results/variance
seeds: 10
vary: [noise, geometry]
models:
  checkerboard: {offset: [3, 2, 5]} # unshifted, it has the survey's symmetry and is no typical draw
experiments:
  - {model: checkerboard, coverage: full, methods: &methods [laplacian, tv], iterations: converged}
  - {model: salt, coverage: full, methods: *methods, iterations: converged}
  - {model: salt, coverage: hole, methods: *methods, iterations: converged}
