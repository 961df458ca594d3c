# `level-set` against converged TV on the SEG/EAGE body, with a new survey, background and noise for each
# seed. Lay it over seg-eage.yaml, which defines the model:
#
#   tomoreg run --configfile workflow/studies/{seg-eage,level-set-seg-eage}.yaml --config 'models={seg: {path: salt.npz}}'
output: results/level-set-seg-eage
seeds: 10
vary: [noise, geometry, model]
experiments:
  - {model: seg, methods: [tv, level-set], iterations: converged}
