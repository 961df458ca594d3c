"""What the two tests of a pair can conclude."""

from enum import StrEnum

DEFAULT_MARGIN = 1.0  # percentage points of a metric; of a misfit or an SSIM, percent of its value


class Verdict(StrEnum):
    DIFFERENT = "different"
    SMALL = "different, within the margin"
    EQUIVALENT = "within the margin"
    UNDECIDED = "no difference shown"
    NO_TEST = "no test"
    WITHHELD = "no verdict"  # a run says that nothing may be claimed from it

    @classmethod
    def of(cls, significant: bool, equivalent: bool) -> "Verdict":
        if significant:
            return cls.SMALL if equivalent else cls.DIFFERENT
        return cls.EQUIVALENT if equivalent else cls.UNDECIDED
