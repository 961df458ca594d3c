import numpy as np
import pytest
import segyio
from file_writers import write_segy
from numpy.testing import assert_allclose, assert_array_equal

from tomoreg.errors import InputError
from tomoreg.readers.volumes.read import read_volume

MODEL = np.arange(1.0, 31, dtype="f4").reshape(3, 2, 5)
TRACES, PLACES = MODEL.reshape(6, 5), list(np.ndindex(3, 2))
NUMBERED = [{189: ("i", i + 1), 193: ("i", j + 1)} for i, j in PLACES]
REVISION_2 = {3501: ("B", 2), 3297: ("i", 0x01020304)}
FIRST, OWN = {233: ("8s", b"SEG00001")}, {233: ("8s", b"VENDOR01")}
LAST_TEXT = "((SEG: EndText))".ljust(3200)


@pytest.fixture
def read(tmp_path):
    def read(headers=NUMBERED, binary=None, traces=TRACES, each=None, **parts):
        write_segy(tmp_path / "a.sgy", traces, [own | (each or {}) for own in headers], binary, **parts)
        return read_volume(tmp_path / "a.sgy")

    return read


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_each_sample_format_reads_as_in_segyio(tmp_path, code, endian):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount, spec.endian, spec.ext_headers = code, range(5), 6, endian, 1
    with segyio.create(str(tmp_path / "a.sgy"), spec) as file:
        for k, trace in enumerate((TRACES - (0 if code > 9 else 9)) * np.pi):
            file.trace[k] = trace.astype(file.dtype)
    with segyio.open(str(tmp_path / "a.sgy"), ignore_geometry=True, endian=endian) as file:
        assert_array_equal(read_volume(tmp_path / "a.sgy").values[:, 0], file.trace.raw[:].astype("f4"))


@pytest.mark.parametrize(("order", "endian"), [(">", "big"), ("<", "little")])
def test_samples_of_three_bytes(read, order, endian):
    values = (TRACES.astype(int) - 9) * 70_000
    traces = [b"".join(int(each).to_bytes(3, endian, signed=True) for each in trace) for trace in values]
    volume = read(NUMBERED, {3221: ("H", 5), 3225: ("H", 7)}, traces, {115: ("H", 5)}, order=order)
    assert_array_equal(volume.values.reshape(6, 5), values)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    ("binary", "parts"),
    [
        ({3507: ("i", 1)}, {"extras": lambda k: [FIRST]}),
        ({3507: ("H", 2)}, {"extras": lambda k: [FIRST, OWN]}),
        ({3502: ("B", 1), 3507: ("H", 1), 3509: ("H", 9)}, {"extras": lambda k: [FIRST]}),
        ({3502: ("B", 1), 3509: ("H", 1)}, {}),
        ({3507: ("i", 2)}, {"extras": lambda k: [FIRST | {157: ("H", 1 + k % 2)}, OWN][: 1 + k % 2]}),
        ({3505: ("h", 2)}, {"before": b" " * 6400}),
        ({3505: ("h", -1)}, {"before": b" " * 3200 + LAST_TEXT.encode()}),
        ({3505: ("h", -1)}, {"before": LAST_TEXT.encode("cp500")}),
        ({3521: ("Q", 3700)}, {"before": b" " * 100}),
        ({3529: ("i", 1)}, {"after": b" " * 3200}),
        ({3529: ("i", -1), 3513: ("Q", 6)}, {"after": b" " * 6400}),
        ({3221: ("H", 0), 3269: ("i", 5)}, {}),
        ({3221: ("H", 0)}, {}),
        ({3501: ("B", 0), 3505: ("h", 77), 3507: ("i", 12345)}, {}),
    ],
)
def test_the_layouts_of_revision_2(read, order, binary, parts):
    assert_array_equal(read(binary=REVISION_2 | binary, order=order, **parts).values, MODEL)


def test_short_and_dead_traces_leave_gaps(read):
    headers = [NUMBERED[0] | {29: ("h", 2)}, *NUMBERED[1:]]
    values = read(headers, traces=[np.zeros(5), *TRACES[1:5], TRACES[5, :3]]).values
    assert_array_equal(values, np.where((MODEL <= 5) | (MODEL > 28), np.nan, MODEL))


@pytest.mark.parametrize("bytes_", [(181, 185), (73, 77)])
@pytest.mark.parametrize(("scalar", "stored"), [(-100, 100), (0, 1), (1, 1), (-1, 1), (5, 0.2)])
def test_the_scalar_applies_to_coordinates(read, bytes_, scalar, stored):
    x, y = bytes_
    headers = [
        {x: ("i", round((1000 + 25 * i) * stored)), y: ("i", round(50 * j * stored))} for i, j in PLACES
    ]
    volume = read(headers, {3255: ("h", 2)}, each={71: ("h", scalar)})
    assert [axis.centres.tolist() for axis in volume.axes[:2]] == [[1000, 1025, 1050], [0, 50]]
    assert volume.axes[0].unit == "ft"


def test_each_trace_has_its_own_scalar(read):
    headers = [{71: ("h", -(10**j)), 181: ("i", (5 + i) * 10**j), 185: ("i", j * 10**j)} for i, j in PLACES]
    assert_array_equal(read(headers).values, MODEL)


@pytest.mark.parametrize(("code", "stored"), [(2, [36000, 37800, 39600]), (4, [100000, 103000, 110000])])
def test_angles_become_degrees(read, code, stored):
    axis = read([{89: ("h", code), 181: ("i", stored[i]), 185: ("i", j)} for i, j in PLACES]).axes[0]
    assert (axis.centres.tolist(), axis.unit) == ([10, 10.5, 11], "°E")


def test_exact_coordinates_in_the_first_further_header(read):
    def extras(k):
        return [FIRST | {161: ("d", 0.25 + PLACES[k][0] / 8), 169: ("d", 1.0 + PLACES[k][1])}]

    volume = read([{}] * 6, REVISION_2 | {3507: ("i", 1)}, extras=extras)
    assert volume.axes[0].centres.tolist() == [0.25, 0.375, 0.5]


@pytest.mark.parametrize(
    ("binary", "each", "first", "step", "warning"),
    [
        ({3217: ("H", 50_000)}, {117: ("H", 50_000)}, 0, 50, None),
        ({3217: ("H", 0)}, {117: ("H", 40_000)}, 0, 40, None),
        ({3217: ("H", 0)}, {}, 0, 1, "no sample interval"),
        ({}, {117: ("H", 2000)}, 0, 10, "10000 in the binary header and 2000"),
        (REVISION_2 | {3273: ("d", 100_000)}, {}, 0, 100, None),
        (REVISION_2 | {3217: ("H", 25)}, {29: ("h", 25)}, 0, 25, None),
        ({}, {109: ("h", -405), 215: ("h", -10)}, -40.5, 10, None),
    ],
)
def test_the_vertical_coordinate(read, binary, each, first, step, warning):
    volume = read(binary=binary, each=each)
    assert_array_equal(volume.values, MODEL)
    assert_allclose(volume.axes[2].centres, first + step * np.arange(5))
    assert [warning in said for said in volume.description["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("binary", "message"),
    [
        (REVISION_2 | {3513: ("Q", 8)}, "announces 8 traces, and holds 6"),
        ({3297: ("I", 0x02010403)}, "swapped in pairs"),
        ({3225: ("H", 4)}, "known sample format"),
    ],
)
def test_what_cannot_be_read_is_named(read, binary, message):
    with pytest.raises(InputError, match=message):
        read(binary=binary)
