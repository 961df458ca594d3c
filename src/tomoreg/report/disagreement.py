"""Where two methods' models differ by more than their uncertainty, within the ground that is trusted."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import ndimage

from tomoreg.figures.measured.trusted import trusted, view_of
from tomoreg.figures.results import MethodResult, Results
from tomoreg.typesetting.wording import rounded, share_text


@dataclass(frozen=True)
class Disagreement:
    share: float  # of the leading model's trusted ground, in which any two methods disagree
    methods: tuple[MethodResult, MethodResult]  # those of the largest patch
    patch: np.ndarray


def rivals(results: Results, leader: MethodResult) -> list[MethodResult]:
    return [method for method in results.methods if method is not leader and method.has_result]


def _differ(results: Results, first: MethodResult, second: MethodResult) -> np.ndarray:
    with np.errstate(invalid="ignore", divide="ignore"):
        difference = first.image - second.image if results.is_signed else np.log(first.image / second.image)
    return np.abs(difference) > np.hypot(first.run["uncertainty"].values, second.run["uncertainty"].values)


def disagreement(results: Results, leader: MethodResult) -> Disagreement | None:
    """Two models are compared where they and the leading one are resolved. It is None if all agree."""
    methods = [leader, *rivals(results, leader)]
    grounds = {method: trusted(results, method) for method in methods}
    pair, largest = None, np.zeros_like(grounds[leader])
    anywhere = largest.copy()
    for first, second in combinations(methods, 2):
        apart = _differ(results, first, second) & grounds[leader] & grounds[first] & grounds[second]
        anywhere |= apart
        patches, _ = ndimage.label(apart)
        sizes = np.bincount(patches[apart], minlength=1)
        if sizes.max() > largest.sum():
            pair, largest = (first, second), patches == sizes.argmax()
    return pair and Disagreement(float(anywhere.sum() / grounds[leader].sum()), pair, largest)


def disagreement_sentence(results: Results, leader: MethodResult) -> list[str]:
    if not (found := disagreement(results, leader)):
        return ["In all of that ground, the methods agree within their uncertainty."] * bool(
            rivals(results, leader)
        )
    unit = "" if results.is_signed else f" {results.velocity_unit}".rstrip()
    medians = [float(np.median(method.image[found.patch])) for method in found.methods]
    digits = next((n for n in range(3, 6) if len({rounded(median, n) for median in medians}) > 1), 3)
    first, second = (
        f"{method.name} has {rounded(median, digits)}{unit}"
        for method, median in zip(found.methods, medians, strict=True)
    )
    return [
        f"The methods disagree by more than their uncertainty in {share_text(found.share)} of that ground. "
        f"The largest such patch lies at {view_of(results).where(np.argwhere(found.patch))}, where {first} "
        f"and {second}."
    ]
