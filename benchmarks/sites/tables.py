"""Each benchmark as a Markdown table."""

import time
from collections.abc import Callable, Sequence

import numpy as np

import tomoreg
from benchmarks.data import DATA, is_missing
from benchmarks.first_arrivals import volume
from benchmarks.first_arrivals.lines import Line, has_peer
from benchmarks.memory import apart
from benchmarks.sites.ground import KINDS
from benchmarks.sites.no_ground import made_up_boreholes, made_up_network
from benchmarks.sites.scores import bedrock, calibration, inverted
from benchmarks.sites.site import MadeUpSite
from benchmarks.table import heading, row
from tomoreg.fitting.ensemble import draw_ensemble
from tomoreg.fitting.error_estimate import estimated_errors

METHODS = "laplacian", "tv", "matern", "layers"
SEEDS = 102, 103  # the defaults were fixed on lower seeds


def lines() -> None:
    """Prints each method's error in percent with its `Calibration`, and then the scores of `bedrock`."""
    heading("site", "pyGIMLi", *METHODS, "interfaces", "depth's error", "held", "gap")
    table = []
    for site in (MadeUpSite.draw(kind, seed) for kind in KINDS for seed in SEEDS):
        physics, picks = site.line.physics(), site.line.picks
        ensemble, truth = draw_ensemble(physics, picks, None, estimated_errors), site.on_cells(physics.grid)
        found = [inverted(physics, picks, method) for method in METHODS]
        errors = [site.error(site.at_pixels(np.log(each.image), physics.grid)) for each in found]
        table.append([site.peer_error() if has_peer() else np.nan, *errors])
        cells = (
            f"{100 * own:.1f}, {calibration(physics, each, ensemble, truth)}"
            for own, each in zip(errors, found, strict=True)
        )
        count = found[-1].fit.estimates["interfaces"]
        depths = bedrock(site, physics, found[-1]) if count and site.bedrock is not None else ()
        row(site.line.name, f"{100 * table[-1][0]:.1f}", *cells, count, *(f"{share:.1%}" for share in depths))
    row("mean", *(f"{100 * mean:.1f}" for mean in np.mean(table, axis=0)))


def no_ground(seeds: Sequence[int] = range(100, 104)) -> None:
    heading("survey", *METHODS[:3])
    for name, draw in (("map", made_up_network), ("cross-hole", made_up_boreholes)):
        for seed in seeds:
            physics, data, truth = draw(seed)
            ensemble = draw_ensemble(physics, data, None, estimated_errors)
            found = (inverted(physics, data, method) for method in METHODS[:3])
            row(f"{name} {seed}", *(calibration(physics, each, ensemble, truth) for each in found))


def _seconds(work: Callable[..., object], *arguments: object, **keys: object) -> str:
    started = time.process_time()
    work(*arguments, **keys)
    return f"{time.process_time() - started:.0f}"


def speed() -> None:
    """The 799 picks of the synthetic line. A whole run adds five folds and the recovery test."""
    if is_missing("speed"):
        return
    line, table = Line.read("synthetic_refraction"), tomoreg.read_picks(DATA / "synthetic_refraction.sgt")
    physics = line.physics()
    inverted(physics, line.picks, "laplacian")  # it loads the compiled code
    heading("CPU (s)", "one inversion", "a whole run")
    for method in ("laplacian", "tv", "l1-dt", "matern", "layers"):
        whole = _seconds(tomoreg.invert_picks, table, method, uncertainty=False)
        row(method, _seconds(inverted, physics, line.picks, method), whole)
    row("the ensemble", *[_seconds(draw_ensemble, physics, line.picks, None, estimated_errors)] * 2)


def in_3d(side: int, sources: int, receivers: int) -> list[str]:
    physics, picks = volume.survey(side, sources, receivers)
    clock = [time.process_time()]
    status = inverted(physics, picks, "matern").fit.status
    clock.append(time.process_time())
    draw_ensemble(physics, picks, None, estimated_errors)
    return [status, *(f"{seconds:.0f}" for seconds in np.diff([*clock, time.process_time()]))]


def large() -> None:
    heading("picks", "status", "matern (s)", "ensemble (s)", "peak (MB)")
    figures, memory = apart(in_3d, 32, 50, 200)
    row("10,000", *figures, f"{memory:.0f}")


TABLES = {"lines": lines, "no-ground": no_ground, "speed": speed, "large": large}


def main(names: Sequence[str] = ("speed", "large")) -> None:
    for name in names:
        TABLES[name]()
