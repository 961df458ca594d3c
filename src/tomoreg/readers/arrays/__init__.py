"""NumPy and MATLAB files, which hold volumes and matrices alike."""
