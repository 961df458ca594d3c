"""Where each result lies under the output folder."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def survey(self) -> Path:
        return self.root / "survey.zarr"

    @property
    def operator(self) -> Path:
        return self.root / "operator.zarr"

    @property
    def spectrum(self) -> Path:
        return self.root / "spectrum.zarr"

    def coverage(self, coverage: str) -> Path:
        return self.root / "coverages" / f"{coverage}.zarr"

    def model(self, model: str) -> Path:
        return self.root / "models" / f"{model}.zarr"

    def data(self, model: str, coverage: str, seed: int | str) -> Path:
        return self.root / "data" / model / coverage / f"seed{seed}.zarr"

    def reconstruction(self, model: str, coverage: str, method: str, seed: int | str) -> Path:
        return self.root / "reconstructions" / model / coverage / method / f"seed{seed}.zarr"

    def summary(self, model: str, coverage: str, method: str) -> Path:
        return self.root / "summaries" / model / coverage / f"{method}.zarr"

    def velocity(self, model: str, coverage: str, method: str, suffix: str) -> Path:
        return self.root / "velocity" / model / coverage / f"{method}.{suffix}"

    @property
    def errors(self) -> Path:
        return self.root / "errors.csv"

    @property
    def significance(self) -> Path:
        return self.root / "significance.csv"

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def figures(self) -> Path:
        return self.root / "figures"

    @property
    def report(self) -> Path:
        return self.root / "report.html"
