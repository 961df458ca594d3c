"""Plain algorithms on operators. None sees a file, a config or the true model."""
