"""What the report says of a measured experiment, beyond its ranking."""

from tomoreg.figures.results import Results


def facts(results: Results) -> list[str]:
    attrs = results.data.attrs
    chi2 = attrs.get("background_chi2")
    fit = "" if chi2 is None else f", which fits the times to χ²/N = {chi2:.3g}"
    return [f"The background velocity is {attrs['background_velocity']:.5g}{fit}."]


def cautions(results: Results) -> list[str]:
    return list(results.data.attrs.get("warnings", []))
