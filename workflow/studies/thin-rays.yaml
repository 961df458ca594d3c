# Straight thin rays between two boreholes, whose data are made by the operator that inverts them.
# thin-rays-refined.yaml makes them on a finer grid. Run both from the top of the checkout.
output: results/thin-rays
seeds: 10
vary: [noise, model]
noise: 0.02
grid: {shape: [24, 32]}
survey: {kind: operator, file: workflow/studies/thin_rays.py}
models:
  dome: {kind: salt_dome, background: 0}
  lens: {kind: salt_dome, background: 0, contrast: 0, second_contrast: 1}
experiments:
  - {model: lens, methods: [l2, laplacian, tv], iterations: converged}
  - {model: dome, methods: [l2, laplacian, tv], iterations: converged}
