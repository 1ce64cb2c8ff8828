import pytest

from gnss_stf.words import counted_phrase


@pytest.mark.parametrize(
    ("many", "one"),
    [
        ("ranges with no ephemeris", "range with no ephemeris"),
        ("GLONASS signals of unknown satellites", "GLONASS signal of unknown satellites"),
        ("rows that are alone at their time", "row that is alone at its time"),
        ("ranges that contradict the other signals", "range that contradicts the other signals"),
        ("ranges of epochs that are cut", "range of epochs that are cut"),
    ],
)
def test_one_is_singular(many, one):
    assert (counted_phrase(1, many), counted_phrase(1200, many)) == (f"1 {one}", f"1,200 {many}")
