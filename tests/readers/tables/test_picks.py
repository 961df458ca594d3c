import re

import numpy as np
import pytest
import yaml
from numpy.testing import assert_array_equal
from shared_files import shared
from table_reading import read_picks

from tomoreg.errors import InputError
from tomoreg.readers.tables.names import PICKS
from tomoreg.readers.tables.picks import read_measured

HEAD = "sx,sz,rx,rz,t,err\n"
ROWS = "0,2,5,1,39.967,0.8\n0,-2,1500,1.25,41.5,0.75\n"
CLEAN = HEAD + ROWS
SPACED = ROWS.replace(",", " ")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BY_NUMBER = {"source_x": 1, "source_z": 2, "receiver_x": 3, "receiver_z": 4, "time": 5, "error": 6}
SGT = "3 # points\n#x y\n0 0.5\n1.5 -1\n3 0\n"
SGT += "3 # data\n#g s t err valid\n2 1 .5 .1 1\n0 1 0 0 0\n3 2 .25 .2 1\n0\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "picks.txt").write_text(text, encoding="utf-8")
        return read_picks(tmp_path / "picks.txt", **options)

    return read


def assert_clean(picks):
    assert picks.source.tolist() == [[0, 0, 2], [0, 0, -2]]
    assert picks.receiver.tolist() == [[5, 0, 1], [1500, 0, 1.25]]
    assert (picks.time.tolist(), picks.error.tolist()) == ([39.967, 41.5], [0.8, 0.75])
    assert picks.planar and picks.wavelength is None


SAVED = {
    "csv": CLEAN,
    "tsv": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "    "),
    "tabs and spaces": "sx sz rx rz t err\n0 2\t5\t1 39.967\t0.8\n0\t\t-2\t1500 1.25\t41.5\t0.75\n",
    "semicolons": GERMAN,
    "decimal commas and blanks": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.strip().replace(";", '","').replace("\n", '"\n"') + '"',
    "thousands": GERMAN.replace("1500", "1.500,0"),
    "thousands by blanks": GERMAN.replace("1500", "1\xa0500"),
    "Excel's hint": "sep=;\n" + GERMAN,
    "pasted with a fence": "```csv\n" + CLEAN + "```\n",
    "capitals": CLEAN.upper(),
    "titles": "Survey 13, line 2\nDate,2024\n\n" + CLEAN,
    "blank and comment rows": HEAD + ",,,,,\n# checked\n" + ROWS.replace("0.8\n", "0.8 # weak\n\n") + "\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "header as a comment": "# times in ns\n# sx sz rx rz t err\n# unchecked\n" + ROWS,
    "units": "Source X (m),Source Depth [m],rec_x_m,zr/m,Travel time (ns),Sigma [ns]\n" + ROWS,
    "brackets that hold no unit": "sx,sz,rx,rz,t(obs) [ms],std(data) [ms]\n" + ROWS,
    "names that only resemble": "sx,sz,rx,rz,first break [ms],pick uncertainty [ms]\n" + ROWS,
    "units among blanks": "sx (m) sz (m) gx (m) gz (m) tt (ns) std (ns)\n" + SPACED,
    "row of units": HEAD + "m,m,m,m,ns,ns\n" + ROWS,
    "ruled": "sx sz rx rz t err\n--- --- --- --- --- ---\n" + SPACED,
    "x and y": "xs,ys,xr,yr,t,err\n" + ROWS,
    "pandas index": ",sx,sz,rx,rz,t,err\n0,0,2,5,1,39.967,0.8\n1,0,-2,1500,1.25,41.5,0.75\n",
    "notes": 'sx,sz,rx,rz,t,err,note\n0,2,5,1,39.967,0.8,"a, b\nc"\n0,-2,1500,1.25,41.5,0.75,\n',
    "joined files": CLEAN.replace("0.8\n", "0.8\n\ufeff" + HEAD),
    "Fortran and typography": CLEAN.replace("41.5", "4.15D+01").replace("-2", "−2"),
    "GEO-EAS": "AM 13\n6\nsx\nsz\nrx\nrz\ntime\nstd\n" + SPACED,
    "GEO-EAS with no title": "\n6 1 1\nsource x\nsource z\nrx\nrz\ntime (ns)\nstd\n" + SPACED,
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_people_save_it_gives_the_clean_result(read, name):
    assert_clean(read(SAVED[name]))


@pytest.mark.parametrize(
    ("format", "name"),
    [
        ("csv", "csv"),
        ("csv", "semicolons"),
        ("tsv", "tsv"),
        ("whitespace", "aligned"),
        ("geo-eas", "GEO-EAS"),
    ],
)
def test_a_stated_format(read, format, name):
    assert_clean(read(SAVED[name], format=format))


@pytest.mark.parametrize("title", ["", "Survey 13\n", "# a b c d e f\n", "a,b,c,d,e,f\n"])
def test_columns_by_number(read, title):
    assert_clean(read(title + ROWS, columns=BY_NUMBER))


def test_a_mapping_wins_over_detection(read):
    picks = read("sx,sz,rx,rz,Picked (ms),t\n" + ROWS, columns={"time": "picked", "wavelength": "T"})
    assert (picks.time.tolist(), picks.wavelength.tolist(), picks.error) == (
        [39.967, 41.5],
        [0.8, 0.75],
        None,
    )


def test_three_dimensions_elevations_and_line_numbers(read):
    picks = read(
        "title\nsx,sy,source_elevation,rx,ry,receiver_elevation,lambda,t\n\n1,2,3,4,5,6,7,?\n", times=False
    )
    assert (picks.source.tolist(), picks.receiver.tolist()) == ([[1, 2, 3]], [[4, 5, 6]])
    assert (picks.planar, picks.elevation, picks.time, picks.lines.tolist()) == (False, True, None, [4])
    assert not read(CLEAN).elevation


@pytest.mark.parametrize(
    "text",
    [
        "time\n-1.5\n0\n",
        "-1.5\n0\n",
        "Run 7\nt (s)\n-1,5\n0\n",
        "t,err\n-1.5,1\n0,1\n",
        "title\n1\nt\n-1.5\n0\n",
    ],
)
def test_times_alone_may_have_either_sign(read, text):
    picks = read(text, geometry=False)
    assert picks.time.tolist() == [-1.5, 0] and picks.source is None


def test_decimal_settles_an_ambiguous_number(read):
    text = "sx;sz;rx;rz;t\n0;0;5;1;1,234\n"
    with pytest.raises(InputError, match=r"line 2.*'1,234' is ambiguous.*`decimal"):
        read(text)
    assert [read(text, decimal=mark).time[0] for mark in ",."] == [1.234, 1234]
    with pytest.raises(InputError, match="one number or two columns"):
        read("1,5\n2,5\n", geometry=False)
    assert read("1,5\n2,5\n", geometry=False, decimal=",").time.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    "sensors",
    ["#x y\n0 0.5\n1.5 -1\n3 0", "# x y z\n0 0.5 0\n1.5 -1 0\n3 0 0", "# x y z\n0 0 0.5\n1.5 0 -1\n3 0 0"],
)
def test_sgt_in_two_dimensions(read, sensors):
    picks = read(SGT.replace("#x y\n0 0.5\n1.5 -1\n3 0", sensors))
    assert picks.source.tolist() == [[0, 0, 0.5], [1.5, 0, -1]]
    assert picks.receiver.tolist() == [[1.5, 0, -1], [3, 0, 0]]
    assert (picks.time.tolist(), picks.error.tolist(), picks.lines.tolist()) == (
        [0.5, 0.25],
        [0.1, 0.2],
        [8, 10],
    )
    assert picks.planar and picks.elevation


def test_sgt_in_three_dimensions(read):
    picks = read("2\n# x y z\n1 2 3\n4 5 6\n1\n# s g t\n2 1 0.5\n")
    assert (picks.source.tolist(), picks.receiver.tolist(), picks.planar) == ([[4, 5, 6]], [[1, 2, 3]], False)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        (HEAD, {}, "no rows"),
        (ROWS, {}, "no header.*`columns`"),
        (CLEAN.replace("39.967", "NaN"), {}, r"line 2, column 5 \('t'\).*NaN"),
        (CLEAN.replace("41.5", "1e999"), {}, "line 3.*not a finite"),
        (CLEAN.replace("41.5", ""), {}, "line 3.*empty"),
        (CLEAN.replace("41.5", "").replace(",", "\t"), {}, "line 3.*empty"),
        (HEAD + "#N/A" + ROWS[1:], {}, "line 2.*#N/A"),
        (HEAD + "a,b,c,d,e,f\n" + ROWS, {}, "line 2.*'a'"),
        ("x" + ROWS[1:], {"columns": BY_NUMBER}, "line 1.*'x'"),
        ("0,2,5\n" + ROWS, {"columns": BY_NUMBER}, "line 1: has 3 cells"),
        (CLEAN.replace("0.75", "0"), {}, "line 3.*error is zero"),
        (CLEAN.replace("err", "wavelength").replace("0.8", "0"), {}, "line 2.*wavelength is zero"),
        ("nan," * 6 + "\n" + ROWS, {"columns": BY_NUMBER}, "line 1.*NaN"),
        ("id,t\na,1\nb,2\nTotal,3\n", {"geometry": False}, "line 4: 'Total' marks a summary"),
        (CLEAN + "1,2,3\n", {}, "line 4: has 3 cells"),
        (CLEAN.replace("39.967", "39,967"), {}, "line 2: has 7 cells"),
        (HEAD + ROWS.replace(".", ","), {}, "line 2: has 8 cells"),
        (CLEAN.replace("err", "time"), {}, "both mean time"),
        (CLEAN.replace("t,err", "t (ms),err (s)"), {}, "in ms.*in s"),
        (HEAD + "m,km,m,m,s,s\n" + ROWS, {}, "in m,.*in km"),
        (CLEAN.replace("sz", "selev").replace("rz", "rdepth"), {}, "one is a depth"),
        (CLEAN.replace("err", "sy"), {}, "no column for receiver_y"),
        (GERMAN.replace("41,5", "41.5"), {}, "another decimal mark"),
        (GERMAN.replace("1500", "1.500"), {}, "'1.500' is ambiguous"),
        (CLEAN, {"decimal": ","}, "line 3.*decimal mark"),
        (CLEAN, {"columns": {"tim": 1}}, "Did you mean 'time'"),
        (CLEAN, {"columns": {"time": 7}}, "from 1 to 6"),
        (CLEAN, {"columns": {"time": "erro"}}, "Did you mean 'err'"),
        (CLEAN, {"columns": {"time": 5, "error": "t"}}, "both time and error"),
        (CLEAN, {"format": "geoeas"}, "Did you mean 'geo-eas'"),
        (CLEAN, {"format": "geo-eas"}, "is not GEO-EAS"),
        (CLEAN, {"format": "sgt"}, "is not a .sgt"),
        (SGT.replace("2 1 .5", "1 0 .5").replace("3 2 .25", "2 1 .25"), {}, "line 8.*no sensor 0"),
        (CLEAN.replace("39.967", "x").replace("41.5", ""), {}, r"line 2.*In all, 2 rows.*lines 2, 3"),
        (CLEAN + "1,2,3\n" * 7, {}, r"line 4.*In all, 7 rows.*7, 8, …"),
        (SGT.replace("3 # data", "99999999999"), {}, "line 6: announces 99999999999 data"),
        (SGT.replace("1.5 -1", "1.5 nan"), {}, "line 4.*NaN"),
        (SGT.replace(" t err", " t/ms err"), {}, "in ms.*in s"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(InputError, match=rf"picks\.txt.*{message}"):
        read(text, **options)


def test_arrenaes_needs_its_columns_mapped():
    path = shared("data/arrenaes_AM13.eas")
    with pytest.raises(InputError, match="`columns`"):
        read_picks(path)
    picks = read_picks(path, columns=BY_NUMBER)
    assert picks.planar and not picks.elevation
    assert_array_equal(picks.lines, np.arange(9, 711))
    length = np.linalg.norm(picks.source - picks.receiver, axis=1)
    assert length @ length / (length @ picks.time) == pytest.approx(0.1423, abs=5e-5)


@pytest.mark.parametrize(
    ("names", "z", "options", "up", "reason"),
    [
        ("sz,rz", "0,-1", {}, True, "never positive"),
        ("sdepth,rdepth", "-2,-1", {}, True, "never positive"),
        ("sz,rz", "-2,1", {}, False, "nothing says otherwise"),
        ("sz,rz", "0,0", {}, False, "nothing says otherwise"),
        ("selev,relev", "2,1", {}, True, "its name"),
        ("sz,rz", "-2,-1", {"vertical": "depth"}, False, "`vertical`"),
    ],
)
def test_which_way_z_points_is_stated(read, names, z, options, up, reason):
    picks = read(f"sx,rx,{names},t\n0,5,{z},1\n", **options)
    assert picks.elevation == up == ("positive up" in picks.direction) and reason in picks.direction


def test_routine_faults_are_left_out_and_counted(read):
    picks = read(CLEAN + "1,1,1,1,0,0\n1,1,2,2,-1,0\n" + ROWS + "1,1,3,3,0,1\n")
    assert (picks.row.tolist(), picks.total, picks.time.tolist()) == ([0, 1, 4, 5], 7, [39.967, 41.5] * 2)
    assert re.search(
        r"3 of 7 .* 1 for zero offset.*\(line 4\); 2 for a time .*\(lines 5, 8\)", *picks.left_out
    )
    with pytest.raises(InputError, match=r"most rows cannot be used\. 3 of 5"):
        read(CLEAN + "1,1,1,1,0,0\n" + "1,1,2,2,-1,1\n" * 2)


def test_times_in_a_table_of_their_own_stay_with_their_rows(tmp_path):
    (tmp_path / "a.csv").write_text("sx,sz,rx,rz\n0,0,1,0\n0,0,0,0\n0,0,2,0\n0,0,3,0\n")
    (tmp_path / "t.csv").write_text("t\n10\n0\n-1\n30\n")
    picks = read_measured({"path": tmp_path / "t.csv"}, {"path": tmp_path / "a.csv"})
    assert (picks.receiver[:, 0].tolist(), picks.time.tolist(), picks.row.tolist()) == (
        [1, 3],
        [10, 30],
        [0, 3],
    )


@pytest.mark.parametrize(
    "header",
    ["", "a,b,c,d,e,f\n", "sx,sz,rx,rz,value,spread\n", "x1,z1,x2,z2,time,err\n", "sx,sz,p,q,t,sd(t)\n"],
)
def test_the_suggested_mapping_reads_the_table_with_its_errors(read, header):
    with pytest.raises(InputError) as refusal:
        read(header + ROWS)
    assert_clean(read(header + ROWS, **yaml.safe_load(re.search("`(columns: .*)`", str(refusal.value))[1])))


def test_no_mapping_is_suggested_where_none_can_help(read):
    with pytest.raises(InputError, match=r"no column for time.*Add what is missing"):
        read("sx,sz,rx,rz\n0,2,5,1\n")


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (ROWS, {"columns": dict(list(BY_NUMBER.items())[:5])}, "column 6 is not used.*`error: 6`"),
        (CLEAN.replace("err", "tmin"), {}, "both the earliest and the latest"),
        (CLEAN, {"period": 5}, "`period` has no effect"),
        (
            CLEAN.replace("\n", ",7\n").replace("err,7", "err,a"),
            {"columns": {"velocity": 7}},
            "`columns.velocity`",
        ),
        (CLEAN, {"error": 50}, "errors, around 50, are nearly as large"),
    ],
)
def test_what_may_be_a_mistake_gets_a_warning(read, text, options, warning):
    assert re.search(warning, *read(text, **options).warnings)


def test_a_models_options_need_a_table_of_its_own(tmp_path):
    (path := tmp_path / "a.csv").write_text(CLEAN)
    assert "no `path`: `decimal`" in read_measured({"decimal": ","}, {"path": path}).warnings[0]
    path.write_text(ROWS)
    with pytest.raises(InputError, match="Set that under `survey`"):
        read_measured({"columns": BY_NUMBER}, {"path": path})


@pytest.mark.parametrize(
    ("quantity", "units"),
    [("time", "s ms min"), ("error", "s ms %"), ("earliest", "s"), ("source_x", "m km"), ("velocity", "m/s")],
)
def test_no_name_swallows_its_unit(quantity, units):
    """The letters of time [s] spell times, and those of t (min) tmin."""
    for alias in (alias for alias, name in PICKS.aliases.items() if name == quantity):
        for unit in units.split():
            for form in ("{} ({})", "{}[{}]", *(("{}/{}", "{}_{}") if unit != "min" else ())):
                assert PICKS.recognise(form.format(alias, unit)) == (quantity, unit)
