"""The public functions, which `tomoreg` exports."""
