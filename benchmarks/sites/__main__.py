"""python -m benchmarks.sites [NAME ...]

lines: errors, calibration and the depth to bedrock on twelve made-up lines. pyGIMLi takes ten minutes.
no-ground: calibration on four made-up maps, and between four pairs of boreholes.
speed: `matern`, `layers` and the ensemble on 799 picks, beside the methods that `init` writes.
large: the memory of `matern` and of the ensemble, on 10,000 picks in 3D.
"""

import sys

from benchmarks.sites.tables import TABLES, main

if unknown := set(sys.argv[1:]) - set(TABLES):
    sys.exit(f"unknown benchmark {unknown.pop()}. Valid: {', '.join(TABLES)}.")
if __name__ == "__main__":
    main(sys.argv[1:] or list(TABLES))
