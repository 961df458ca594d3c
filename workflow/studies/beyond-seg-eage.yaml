# The best methods of beyond.yaml on the SEG/EAGE body. Lay it over seg-eage.yaml, which defines the model:
#
#   tomoreg run --configfile workflow/studies/{seg-eage,beyond-seg-eage}.yaml --config 'models={seg: {path: salt.npz}}'
output: results/beyond-seg-eage
seeds: 10
experiments:
  - {model: seg, methods: [tv, tv-smooth, two-phase], iterations: converged}
