import pytest

from tomoreg.errors import nearest

NAMES = [
    "survey",
    "seeds",
    "bounds",
    "noise",
    "max_iterations",
    "cross-validation",
    "l1-d4",
    "tv",
    "gcv",
    "Vp",
]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *[("suvrey", "survey"), ("gvc", "gcv"), ("vt", "tv")],  # two letters swapped
        *[("surey", "survey"), ("gc", "gcv"), ("noize", "noise")],  # a letter missing, or wrong
        *[("TV", "tv"), ("vp", "Vp")],
        *[("seed", "seeds"), ("surveys", "survey")],
        *[("max-iterations", "max_iterations"), ("l1_d4", "l1-d4")],
        *[("cross", "cross-validation"), ("noise_level", "noise")],
    ],
)
def test_a_typo_gets_a_suggestion(typed, meant):
    assert nearest(typed, NAMES) == f"Did you mean '{meant}'? Valid: {', '.join(NAMES)}."


@pytest.mark.parametrize("typed", ["mu", "figures", "solver", "source", "vs", "s", "", "-", 3, None])
def test_an_unlike_name_gets_only_the_list(typed):
    assert nearest(typed, NAMES) == f"Valid: {', '.join(NAMES)}."


def test_a_long_list_is_cut_short_but_searched_whole():
    assert nearest("gvc", NAMES, most=2) == "Did you mean 'gcv'? Valid: survey, seeds, and 8 more."
