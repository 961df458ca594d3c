"""Names in a run's store that its readers need too. They import this, and so none of the solvers."""

COSTS = ("products", "solver_seconds", "run_products", "run_seconds")  # with the search, and without
SHARES = ("noise_share", "modelling_error")  # of the signal, in synthetic data
NO_RESULT = ("failed", "unsuited")  # the statuses of a store that holds only the starting model
