"""Each benchmark as a Markdown table."""

import shutil
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.commands import picks_to_report
from benchmarks.data import DATA, REAL_LINES, is_missing
from benchmarks.first_arrivals import false_alarms, volume
from benchmarks.first_arrivals.lines import Line, has_peer
from benchmarks.memory import apart
from benchmarks.table import heading, row

METHODS = "laplacian", "tv", "l1-dt"
_DRAWS = 5
_NO_PEER = "pyGIMLi is left out: install it, or name a Python that has it in PYGIMLI_PYTHON."


def synthetic() -> None:
    heading("set", "method", "model error", "CPU (s)", "pyGIMLi's CPU (s)", "ratio")
    for line in map(Line.read, ("synthetic_refraction", "synthetic_crosshole")):
        peer = float(line.peer_invert()["seconds"]) if has_peer() and "refraction" in line.name else None
        for method in METHODS:
            seconds, estimate = line.invert(method)
            beside = (f"{peer:.1f}", f"{peer / seconds:.1f}×") if peer else ("", "")
            row(line.name, method, f"{line.model_error(estimate.velocity):.1%}", f"{seconds:.2f}", *beside)


def statics() -> None:
    """Prints means over the draws of the trigger errors, with the worst draw in brackets."""
    line = Line.read("synthetic_refraction")
    titles = "error, `statics: none`", "error, `auto`", "with 1 ms, `none`", "with 1 ms, `auto`"
    heading("method", *titles, "the statics' RMS error (ms)")
    for method in METHODS:
        clean = [line.with_triggers(method, 0, 0, statics)[0] for statics in ("none", "auto")]
        (ignored, _), (errors, missed) = (
            np.transpose([line.with_triggers(method, 1e-3, seed, statics) for seed in range(_DRAWS)])
            for statics in ("none", "auto")
        )
        shifted = (f"{values.mean():.1%} ({values.max():.1%})" for values in (ignored, errors))
        delays = f"{1e3 * missed.mean():.2f} ({1e3 * missed.max():.2f})"
        row(method, *(f"{error:.1%}" for error in clean), *shifted, delays)


def held_out() -> None:
    methods = *METHODS, "matern", "layers"
    heading("held-out RMS (ms)", *methods, "pyGIMLi", "its lam")
    for line in map(Line.read, REAL_LINES):
        peer = line.peer_held_out_rms() if has_peer() else ()
        row(
            line.name,
            *(f"{line.held_out_rms(method):.3f}" for method in methods),
            *(f"{n:.4g}" for n in peer),
        )


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        shutil.copyfile(DATA / "synthetic_refraction.sgt", picks := Path(folder) / "line.sgt")
        wall, cpu = picks_to_report(picks)
    heading("picks to report (s)", "CPU (s)")
    row(f"{wall:.0f}", f"{cpu:.0f}")


def in_3d(name: str) -> None:
    side, sources, receivers = volume.SIZES[name]
    figures, memory = apart(volume.measure, side, sources, receivers)
    heading("grid", "sources", "picks", *volume.COLUMNS, "peak (MB)")
    row(f"{side}³", sources, f"{sources * receivers:,}", *figures, f"{memory:.0f}")


_OF_FILES = {"synthetic": synthetic, "statics": statics, "held-out": held_out, "report": report}
TABLES = (
    _OF_FILES | {"false-alarms": false_alarms.main} | {name: partial(in_3d, name) for name in volume.SIZES}
)


def main(names: Sequence[str] = ("synthetic", "statics", "tenth")) -> None:
    if not has_peer():
        print(_NO_PEER)
    for name in names:
        if name not in _OF_FILES or not is_missing(name):
            TABLES[name]()
