"""Customary placeholders for a missing value. They may have either sign."""

import numpy as np

NO_VALUE = np.array([999, 999.25, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 32767, 32768], np.float32)
