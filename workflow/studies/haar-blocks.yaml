# The paper's checkerboard lies on Haar's blocks, where 64 coefficients describe it. This shifts it off them.
output: results/haar-blocks
seeds: 5
vary: [noise, geometry]
models:
  on-blocks: {kind: checkerboard, block: 8}
  off-blocks: {kind: checkerboard, block: 8, offset: [3, 2, 5]}
experiments:
  - {model: on-blocks, methods: [laplacian, l1-haar, tv], iterations: converged}
  - {model: off-blocks, methods: [laplacian, l1-haar, tv], iterations: converged}
