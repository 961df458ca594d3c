"""Names in a run's store. They stand apart so that code that reads the store need not import the solvers."""

COSTS = ("products", "solver_seconds", "run_products", "run_seconds")  # with the search, and without
SHARES = ("noise_share", "modelling_error")  # of the signal, in synthetic data
NO_RESULT = ("failed", "unsuited")  # the statuses of a store that holds only the starting model
