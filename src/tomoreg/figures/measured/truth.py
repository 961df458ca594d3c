"""True and reconstructed velocities of a synthetic study with bent rays or great circles."""

from matplotlib.figure import Figure

from tomoreg.figures.maps.drawings import map_figure
from tomoreg.figures.measured.ground import SECTION, scale_of
from tomoreg.figures.measured.section import Picture, Section, frame_of
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.style import Scale


def _pictures(results: Results) -> tuple[list[Picture], Scale]:
    truth = results.store("model")
    mask, velocity = truth["mask"].values.astype(bool), truth["velocity"].values
    found = [Picture(m.title(m.score), m.run["velocity"].values, mask, m.body) for m in results.methods]
    return [Picture("True model", velocity, mask), *found], scale_of(velocity[mask], truth.attrs)


def sections(results: Results) -> Figure:
    truth, (pictures, scale) = results.store("model"), _pictures(results)
    frame, mask = frame_of(results.grid, truth), pictures[0].reached
    plane = Plane.standard(frame) if 1 in frame.shape else Plane.best_covered(frame, mask, SECTION)
    return Section(plane, truth, mask).figure(results.title, pictures, scale)


def maps(results: Results) -> Figure:
    pictures, scale = _pictures(results)
    volumes = [(picture.title, picture.values) for picture in pictures if picture.values is not None]
    truth, bodies = results.store("model"), [picture.body for picture in pictures]
    return map_figure(results.title, results.grid, volumes, scale, truth, ~pictures[0].reached, bodies)
