"""python -m benchmarks.first_arrivals [NAME ...]

synthetic: model errors and CPU times on the two synthetic sets, and pyGIMLi's time on the line.
statics: the synthetic line with and without trigger errors of 1 ms.
held-out: the held-out misfit on three real lines, beside pyGIMLi's. pyGIMLi takes ten minutes.
report: the synthetic line from `init` to the report, on two cores.
false-alarms: how often the tests tell two equal methods apart. It takes ten minutes.
tenth, volume: a 3D survey of 1,000 picks, and of 10,000.
"""

import sys

from benchmarks.first_arrivals.tables import TABLES, main

if unknown := set(sys.argv[1:]) - set(TABLES):
    sys.exit(f"unknown benchmark {unknown.pop()}. Valid: {', '.join(TABLES)}.")
if __name__ == "__main__":
    main(sys.argv[1:] or list(TABLES))
