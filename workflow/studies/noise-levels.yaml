# The paper takes 10% noise, and expects ℓ1 to stay competitive at the 50% of real travel times.
output: results/noise-levels
seeds: 5
vary: [noise, geometry, model]
noise: [0.02, 0.1, 0.25, 0.5]
experiments:
  - {model: salt, methods: [l2, laplacian, l1-dt, tv], iterations: converged}
