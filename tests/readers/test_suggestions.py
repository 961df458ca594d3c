"""A wrong column or variable name gets a suggestion only if a name in the file is close to it."""

import numpy as np
import pytest
from table_reading import read_picks

from tomoreg.errors import InputError
from tomoreg.readers.volumes.read import read_volume


def assert_suggests(error, close, listed):
    message = str(error.value)
    assert listed in message
    assert f"Did you mean '{close}'?" in message if close else "Did you mean" not in message


@pytest.mark.parametrize(("typed", "close"), [("onest", "ONSET"), ("amplitude", None), ("q", None)])
def test_a_column(tmp_path, typed, close):
    (tmp_path / "picks.csv").write_text("sx,sz,rx,rz,ONSET\n0,2,5,1,40\n")
    with pytest.raises(InputError) as error:
        read_picks(tmp_path / "picks.csv", columns={"time": typed})
    assert_suggests(error, close, "sx, sz, rx, rz, ONSET")


@pytest.mark.parametrize(("typed", "close"), [("vp", "VP"), ("densty", "density"), ("vs", None)])
def test_a_variable(tmp_path, typed, close):
    np.savez(tmp_path / "model.npz", VP=np.ones((2, 2, 2)), density=np.ones((2, 2, 2)))
    with pytest.raises(InputError) as error:
        read_volume(tmp_path / "model.npz", variable=typed)
    assert_suggests(error, close, "VP, density")
