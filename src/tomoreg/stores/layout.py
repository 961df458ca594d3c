"""Where each result lies under the output folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Layout:
    root: Path
    vary: tuple[str, ...] = ("noise",)
    several_levels: bool = False
    folder: str = ""  # that of a geometry, noise level, tuning rule or period, with its slash; or a wildcard

    @classmethod
    def of(cls, root: str | Path, config: Mapping[str, Any]) -> "Layout":
        return cls(Path(root), tuple(config["vary"]), isinstance(config["noise"], list))

    def geometry(self, seed: int | str) -> "Layout":
        """Where a seed's survey, operator, spectrum and coverages lie. Seed 0 has the config's own."""
        own = "geometry" in self.vary and int(seed) != 0
        return Layout(self.root, self.vary, folder=f"geometries/seed{seed}/" if own else "")

    def level(self, noise: float | str | None) -> "Layout":
        """Where the data, reconstructions and summaries of a noise level lie. Measured data have none."""
        own = self.several_levels and noise is not None
        return Layout(self.root, folder=f"noise/{noise}/" if own else "")

    def tuned(self, rule: str) -> "Layout":
        """Where the results of an additional tuning rule lie. The default rule is the empty string."""
        return Layout(self.root, folder=self.folder + (rule and f"tuning/{rule}/"))

    def at(self, period: float) -> "Layout":
        """Where the reconstructions of one of several periods lie. 0 stands for data with no such split."""
        return Layout(self.root, folder=self.folder + (f"periods/{period:g}/" if period else ""))

    def of_cell(self, cell: Mapping[str, Any]) -> "Layout":
        """The layout for the noise level and the tuning rule of one method in one experiment."""
        return self.level(cell["noise"]).tuned(cell.get("further_rule", ""))

    @property
    def survey(self) -> Path:
        return self.root / f"{self.folder}survey.zarr"

    @property
    def operator(self) -> Path:
        return self.root / f"{self.folder}operator.zarr"

    @property
    def fine_operator(self) -> Path:
        return self.root / f"{self.folder}fine_operator.zarr"

    @property
    def spectrum(self) -> Path:
        return self.root / f"{self.folder}spectrum.zarr"

    def coverage(self, coverage: str) -> Path:
        return self.root / f"{self.folder}coverages" / f"{coverage}.zarr"

    def _drawn(self, model: str, seed: int | str) -> str:
        return f"{model}/seed{seed}.zarr" if "model" in self.vary else f"{model}.zarr"

    def model(self, model: str, seed: int | str = 0) -> Path:
        return self.root / "models" / self._drawn(model, seed)

    def clean(self, model: str, seed: int | str) -> Path:
        return self.root / f"{self.folder}clean" / self._drawn(model, seed)

    def data(self, model: str, coverage: str, seed: int | str) -> Path:
        return self.root / f"{self.folder}data" / model / coverage / f"seed{seed}.zarr"

    def reconstruction(self, model: str, coverage: str, method: str, seed: int | str) -> Path:
        return self.root / f"{self.folder}reconstructions" / model / coverage / method / f"seed{seed}.zarr"

    def ensemble(self, model: str, coverage: str, seed: int | str) -> Path:
        return self.root / f"{self.folder}ensembles" / model / coverage / f"seed{seed}.zarr"

    def point_spread(self, model: str, coverage: str, method: str, suffix: str) -> Path:
        return self.root / f"{self.folder}point_spread" / model / coverage / f"{method}.{suffix}"

    def interfaces(self, model: str, coverage: str, method: str) -> Path:
        return self.root / f"{self.folder}interfaces" / model / coverage / f"{method}.csv"

    def curve(self, model: str, coverage: str, method: str, seed: int | str) -> Path:
        return self.root / f"{self.folder}curves" / model / coverage / method / f"seed{seed}.zarr"

    def summary(self, model: str, coverage: str, method: str) -> Path:
        return self.root / f"{self.folder}summaries" / model / coverage / f"{method}.zarr"

    def velocity(self, model: str, coverage: str, method: str, suffix: str) -> Path:
        return self.root / f"{self.folder}velocity" / model / coverage / f"{method}.{suffix}"

    def export(self, model: str, coverage: str, method: str, suffix: str) -> Path:
        return self.root / f"{self.folder}export" / model / coverage / f"{method}.{suffix}"

    def residuals(self, model: str, coverage: str, method: str) -> Path:
        return self.root / f"{self.folder}residuals" / model / coverage / f"{method}.csv"

    def statics(self, model: str, coverage: str, method: str) -> Path:
        return self.root / f"{self.folder}statics" / model / coverage / f"{method}.csv"

    @property
    def snapshots(self) -> Path:
        """The folder that holds the settings of the latest run."""
        return self.root / ".tomoreg" / "runs"

    @property
    def errors(self) -> Path:
        return self.root / "errors.csv"

    @property
    def significance(self) -> Path:
        return self.root / "significance.csv"

    @property
    def curves(self) -> Path:
        return self.root / "curves.csv"

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def figures(self) -> Path:
        return self.root / "figures"

    @property
    def report(self) -> Path:
        return self.root / "report.html"
