# The paper's open question: are the gaps between its best methods more than the luck of one noise draw?
# ℓ2, the Laplacian and TV are converged. The dual tree is dear, so it runs the 100 iterations of the
# paper's last column; `converged` for l1-dt, or 1000 for both, takes several times as long.
output: results/significance
seeds: 20
experiments:
  - {model: checkerboard, coverage: full, methods: [l2, laplacian, tv], iterations: converged}
  - {model: salt, coverage: full, methods: [tv, laplacian], iterations: converged}
  - {model: salt, coverage: full, methods: [l1-dt, l0-dt], iterations: 100}
