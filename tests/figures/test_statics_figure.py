import numpy as np
import pytest
from made_up import build, cell, results_of, study_of

from tomoreg.figures.measured.statics import statics
from tomoreg.figures.measured.times import shots
from tomoreg.report.measured import facts

DELAYS = np.array([0.1, -0.1, 4, 0.2, 0])


@pytest.fixture
def results(tmp_path):
    """Five shots in one borehole and ten receivers in another."""
    study = study_of([cell("l2", measured=True)], shape=(7, 1, 5), survey="table")
    return results_of(build(tmp_path, study), study)


@pytest.mark.parametrize("is_line", [True, False])
def test_delays_are_drawn_at_their_sensors_and_the_outstanding_one_is_named(results, is_line):
    run = results.methods[0].run
    run["source_delay"], run.attrs["time_noise"] = ("source", DELAYS), 0.5
    if not is_line:
        results.data["source"].values[-10:] = 3, 0, 3
    axes = statics(results).axes[0]
    if is_line:
        np.testing.assert_allclose(axes.lines[-1].get_xydata(), np.column_stack([range(5), DELAYS]))
    else:
        assert axes.collections[0].get_offsets()[-1].tolist() == [0, 2]  # the largest lies on top
    assert [text.get_text() for text in axes.texts] == ["3"]
    assert "The largest: shot 3 (x = 0, y = 0, z = 2) is 4 time units late." in " ".join(facts(results))


def test_the_figure_of_times_shows_every_shot(results):
    results.data["source"][:, 2] = np.arange(50) // 2
    dots, curves = shots(results).axes[0].collections
    assert (len(dots.get_offsets()), len(curves.get_segments())) == (50, 25)
