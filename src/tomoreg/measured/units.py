"""The unit in which times are shown."""

_MS_PER_S = 1000.0
UNSTATED = "time units"


def shown_time(unit: str) -> tuple[str, float]:
    """The unit for a table's times, and the factor that takes them there. Seconds would show as 0.000…"""
    return ("ms", _MS_PER_S) if unit == "s" else (unit or UNSTATED, 1.0)
