# Penalties that the paper does not have, against converged TV. Their defaults were fixed on the salt domes
# of seeds 101 and 102, not on this one. beyond-seg-eage.yaml does the same on a body that tomoreg did not
# generate.
output: results/beyond
seeds: 10
models:
  salt: {seed: 1}
methods:
  l1-sym4-weighted: {penalty: l1, wavelet: sym4, options: {scale_weights: [1, 0.5, 0.25, 0]}}
  l1-sym4-refit: {penalty: l1, wavelet: sym4, options: {refit: true}}
experiments:
  - model: salt
    methods: [tv, huber-tv, tgv, tv-smooth, two-phase, l1-sym4, l1-sym4-weighted]
    iterations: converged
  # Each of these takes minutes to converge, so they stop early.
  - {model: salt, methods: [l1-curvelet, l1-sym4-refit], iterations: 40}
