"""Bent rays: accuracy, time and memory, beside pyGIMLi. See `__main__.py`."""
