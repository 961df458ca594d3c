"""The units in which times and slownesses are shown."""

MS_PER_S = 1000.0
UNSTATED = "time units"


def shown_time(unit: str) -> tuple[str, float]:
    """The unit for a table's times, and the factor that takes them there. Seconds would show as 0.000…"""
    return ("ms", MS_PER_S) if unit == "s" else (unit or UNSTATED, 1.0)


def two_digits(value: float) -> str:
    """With no exponent for a number such as 220."""
    return f"{float(f'{value:.2g}'):g}"


def reciprocal(unit: str) -> str:
    """s/m for m/s. Empty for any other form."""
    above, slash, below = unit.partition("/")
    return f"{below}/{above}" if slash else ""
