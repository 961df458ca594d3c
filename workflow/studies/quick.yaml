# A small study that shows the main kinds of output in about a minute. Its numbers are not the paper's.
output: results/quick
seeds: 2
grid: {shape: [24, 24, 24]}
survey: {pairs: 15, wavelengths: [0.5, 0.2, 0.08]}
coverages:
  hole: {remove_pairs: 120}
models:
  checkerboard: {block: 4}
experiments:
  - {model: checkerboard, coverage: full, methods: [l2, l1-haar], iterations: 100}
  - {model: salt, coverage: hole, methods: [laplacian, l1-dt, tv], iterations: 100}
