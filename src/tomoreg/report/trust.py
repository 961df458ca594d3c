"""What the findings say of how far a measured experiment's leading model can be trusted, and where."""

import numpy as np
from scipy import ndimage

from tomoreg.figures.measured.trusted import covered, trusted, view_of
from tomoreg.figures.results import MethodResult, Results
from tomoreg.physics.subject import period_text
from tomoreg.report.disagreement import disagreement, disagreement_sentence, rivals
from tomoreg.typesetting.wording import listing, rounded, share_text, span_text

_SPECK = 0.1  # of the largest patch of trusted ground: smaller ones do not count toward its extent
_MOST_STRETCHES = 3
_NOTABLE = 0.1  # a share of unresolved ground above the trusted depth, or of trusted ground below it
_NO_ENSEMBLE = (
    "The uncertainty was not computed, so full colour only means that the data cover a cell, and not that "
    "they resolve it. `uncertainty: true` in the config computes it."
)


def _without_specks(ground: np.ndarray) -> np.ndarray:
    patches, _ = ndimage.label(ground)
    sizes = np.bincount(patches[ground])
    return ground & (sizes >= _SPECK * sizes.max())[patches]


def _stretches(results: Results, columns: np.ndarray) -> str:
    """Where these columns of cells lie. Along a line, a few separate stretches are named one by one."""
    view, (patches, count) = view_of(results), ndimage.label(columns)
    if 1 in results.grid.shape and count <= _MOST_STRETCHES:
        return listing([f"at {view.where(np.argwhere(patches == k + 1))}" for k in range(count)])
    return f"within {view.where(np.argwhere(columns))}" + ", with gaps" * (count > 1)


def _trusted_cover(depth: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """The cells from the surface down to the depth that best parts trusted `ground` from the rest.

    So a small hole does not end a column, and a thin streak far below does not prolong it.
    """
    surplus = np.cumsum(np.where(ground, 1, -1) * (depth >= 0), axis=2)
    is_above = np.arange(ground.shape[2]) <= surplus.argmax(axis=2, keepdims=True)
    return is_above & (depth >= 0) & (surplus.max(axis=2, keepdims=True) > 0)


def _how_deep(results: Results, ground: np.ndarray, cover: np.ndarray) -> str:
    columns, unit = np.max(cover, axis=2), f" {results.on_data.length_unit}".rstrip()
    bottom = np.where(cover, results.on_data.depth, 0).max(axis=2) + results.grid.spacing[2] / 2
    shallow, typical, deep = np.percentile(bottom[columns], (10, 50, 90))
    usual = span_text(shallow, deep)
    varies = "" if usual == rounded(typical, 2) else f" ({usual}{unit} in most places)"
    reach = f"typically down to {rounded(typical, 2)}{unit} below the ground{varies}"
    said = f"{_stretches(results, columns)}, {reach}."
    if (holes := 1 - ground[cover].mean()) > _NOTABLE:
        said += f" Above that depth, {share_text(holes)} of the ground is not resolved."
    if 1 - cover[ground].mean() > _NOTABLE:
        said += " Some patches below it are resolved too."
    return said


def _share(results: Results, method: MethodResult) -> float:
    return float(trusted(results, method).sum() / max(covered(results, method).sum(), 1))


def _extent(results: Results, method: MethodResult) -> str:
    ground = trusted(results, method)
    share = f"{share_text(_share(results, method))} of the ground that the data cover"
    if results.data.attrs.get("layout") in ("surface", "mixed"):
        cover = _trusted_cover(results.on_data.depth, _without_specks(ground))
        if cover.any():
            return f"{_how_deep(results, ground, cover)} In all, that is {share}."
    return f"in {share}, mainly within {view_of(results).where(np.argwhere(_without_specks(ground)))}."


def _uncertainties(results: Results, method: MethodResult) -> np.ndarray:
    """The trusted cells' uncertainties, in percent of the velocity, or for residuals in the model's unit."""
    return method.run["uncertainty"].values[trusted(results, method)] * (1 if results.is_signed else 100)


def _typical(results: Results, method: MethodResult) -> str:
    typical, large = (
        rounded(size, 2) for size in np.nanpercentile(_uncertainties(results, method), (50, 90))
    )
    what, unit = ("value", "") if results.is_signed else ("velocity", "%")
    return (
        f"There its {what} is typically uncertain by {typical}{unit} (one standard deviation)"
        + f", and in a tenth of that ground by {large}{unit} or more" * (large != typical)
        + "."
    )


def _opening(name: str, leads: bool) -> str:
    if leads:
        return f"The leading model, that of {name}, can be trusted"
    return f"No model has a verdict, so none should be relied on. That of {name} is resolved"


def _nothing_resolved(name: str) -> str:
    return f"The data resolve none of the ground, so no part of the model of {name} can be trusted."


def _of_one_model(results: Results, name: str, leads: bool) -> list[str]:
    method = results.method(name)
    if not trusted(results, method).any():
        return [_nothing_resolved(name)]
    extent = f"{_opening(name, leads)} {_extent(results, method)} {_typical(results, method)}"
    return [extent, *disagreement_sentence(results, method)]


def _of_periods(results: Results, name: str, leads: bool) -> list[str]:
    """The range over the periods, and those that stand out."""
    facts = results.experiment.facts
    maps = {
        period: (own, own.method(name))
        for period, own in zip(results.experiment.periods, results.periods, strict=True)
    }
    shares = {period: _share(*own) if own[1].has_result else 0.0 for period, own in maps.items()}
    if not (resolved := {period: own for period, own in maps.items() if shares[period]}):
        return [_nothing_resolved(name)]
    typical = [np.nanmedian(_uncertainties(*own)) for own in resolved.values()]
    least, most = (share_text(end(shares.values())) for end in (min, max))
    worst = period_text(facts, [period for period, share in shares.items() if share_text(share) == least])
    extent = least if least == most else f"{least} to {most}"
    said = [
        f"{_opening(name, leads)} in {extent} of the ground that the paths cover"
        + (" at every period" if least == most else f", least at {worst}")
        + f". There its velocity is typically uncertain by {span_text(min(typical), max(typical))}% (one "
        "standard deviation)."
    ]
    apart = {period: found.share for period, own in resolved.items() if (found := disagreement(*own))}
    if apart:
        peak = max(apart, key=apart.__getitem__)
        where = f", most at {period_text(facts, [peak])}" * (len(apart) > 1)
        said.append(
            f"At {period_text(facts, list(apart))}, the methods disagree by more than their uncertainty"
            f"{where}, in {share_text(apart[peak])} of that ground."
        )
    elif any(rivals(*own) for own in resolved.values()):
        said.append("At every period, the methods agree there within their uncertainty.")
    return said


def trust(results: Results, name: str, leads: bool) -> list[str]:
    """How far the model of the method `name` can be trusted. Unless it `leads`, no method has a verdict."""
    if not results.optional("ensembles"):
        return [_NO_ENSEMBLE]
    return (_of_periods if results.experiment.periods else _of_one_model)(results, name, leads)
