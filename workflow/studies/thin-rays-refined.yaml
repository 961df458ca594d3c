# The same rays and bodies, with data from a grid four times finer. Lay it over thin-rays.yaml:
#
#   tomoreg run --configfile workflow/studies/thin-rays.yaml workflow/studies/thin-rays-refined.yaml
output: results/thin-rays-refined
simulation: {refine: 4}
