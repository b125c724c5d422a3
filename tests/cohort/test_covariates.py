"""A covariate is read as it was meant, or the cell in doubt is named."""

import numpy as np
import pytest

import qtlag
from qtlag.cohort.covariates import guessed, plain_numbers
from tests.cohort.builders import of_delta, results


@pytest.mark.parametrize(
    ("cells", "plain", "in_doubt"),
    [
        ("950|1,200|800", "950|1200|800", [1]),
        ("2|1,200|3", "2|1.200|3", [1]),
        ("1,100|1,200", "1.100|1.200", [0, 1]),
        ("0,95|1,200|800", "0.95|1.200|800", []),
        ("1,200|1,300.5|2,000,000", "1200|1300.5|2000000", []),
        ("1.200|1.300,5|−2,5", "1200|1300.5|-2.5", []),
        ("950,5|1.200|800", "950.5|1200|800", [1]),
        ("950|1.200|800", "950|1.200|800", [1]),
        ("1.234|2.345|3", "1.234|2.345|3", []),
        ("1 200|1'300|1e3", "1200|1300|1e3", []),
        ("61|-|70|–", "61||70|", []),
        ("+|-|+", "+|-|+", []),
        ("1|-|1", "1|-|1", []),
    ],
)
def test_a_number_is_read_in_the_light_of_its_column(cells, plain, in_doubt):
    assert plain_numbers(cells.split("|")) == plain.split("|")
    assert guessed(cells.split("|")) == in_doubt


def test_thousands_are_not_decimals(caplog):
    table = results(a=[1, 2, 3], b=[4, 5, 6]).assign(dose=["950", "1,200", "850"] * 2)
    assert list(qtlag.compare(table, table="groups")["dose_mean"]) == [1000, 1000]
    assert "'1,200' of 1 as 1200" in caplog.text


@pytest.fixture
def aged():
    return results(a=range(8), b=range(3, 11)).assign(age=[str(40 + i * i) for i in range(16)])


@pytest.mark.parametrize(("cell", "named"), [("-", False), ("unknown", True), ("<40", True)])
def test_one_cell_does_not_cost_the_column(aged, caplog, cell, named):
    aged.loc[0, "age"] = cell
    row = qtlag.compare(aged, table="groups").iloc[0]
    assert (row["age_mean"], row["age_n"]) == (60, 7)
    assert (f"{cell!r} of 0" in caplog.text) == named
    assert list(qtlag.compare(aged, by="age", table="groups")["n"]) == [8, 7]


def test_a_dash_is_adjusted_around_and_a_word_is_refused(aged):
    aged.loc[0, "age"] = "-"
    assert of_delta(qtlag.compare(aged, "age"))["n_adjusted_a"][0] == 7
    with pytest.raises(qtlag.InputError, match="and also 'old'"):
        qtlag.compare(aged.replace("-", "old"), "age")


def test_numbers_with_units_are_not_dropped_in_silence(aged, caplog):
    qtlag.compare(aged.assign(age=aged["age"] + " y"), table="groups")
    assert "'40 y' of 0" in caplog.text


def test_grades_are_counted(aged, caplog):
    table = qtlag.compare(aged.assign(stage=["1", "2", "3", "3b"] * 4), table="groups")
    assert (list(table["stage: 3b"]), "stage" in caplog.text) == ([2, 2], False)


def test_the_studys_own_groups_are_categories_to_adjust_for():
    lags = np.random.default_rng(0).normal([[10], [40], [15]], 3, (3, 6))
    table = results(**dict(zip("123", lags, strict=True))).assign(sex=list("FMFMMFFFM") * 2)
    table["arm"] = "arm " + table["group"]
    own, copy = (of_delta(qtlag.compare(table, name, by="sex")) for name in ("group", "arm"))
    assert own["p_adjusted"][0] == pytest.approx(copy["p_adjusted"][0])
    assert list(qtlag.compare(table, by="sex", table="groups")["group: 1"]) == [3, 3]
    with pytest.raises(qtlag.InputError, match="for themselves"):
        qtlag.compare(table, "group")
