# The paper's checkerboard is aligned with the blocks of the Haar wavelets, so 64 coefficients describe it.
# This study compares it with a shifted checkerboard.
output: results/haar-blocks
seeds: 5
vary: [noise, geometry]
models:
  on-blocks: {kind: checkerboard, block: 8}
  off-blocks: {kind: checkerboard, block: 8, offset: [3, 2, 5]}
experiments:
  - {model: on-blocks, methods: [laplacian, l1-haar, tv], iterations: converged}
  - {model: off-blocks, methods: [laplacian, l1-haar, tv], iterations: converged}
