import numpy as np
import pytest

from burnlab.mechanisms import InputError
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.users import Reading
from burnlab.scenarios.presets.waiting import Households
from burnlab.scenarios.tables.people import read_people

PLAIN = "value,cost,group,limit,eligible\n1200.5,4,Île,10,yes\n80,12.5,town,,no\n"


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "people.csv").write_text(text, encoding=encoding)
        return tmp_path / "people.csv"

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8"),
        (PLAIN, "utf-16"),
        ("Survey\n\n" + PLAIN.replace("\n", "\r\n"), "cp1252"),
        ("Survey,2024,wave,2,\n" * 30 + PLAIN, "utf-8"),
        (
            "ID;Eligible;Group;Cost (€/h);VALUES;limit\n7;1;Île;4;1.200,5;10\n8;0;town;12,5;80;-",
            "utf-8-sig",
        ),
    ],
)
def test_a_table_reads_alike_however_it_was_saved(write, text, encoding):
    people = read_people(write(text, encoding))
    assert (people.value.tolist(), people.cost.tolist()) == ([1200.5, 80], [4, 12.5])
    assert (people.groups, people.group.tolist()) == (("Île", "town"), [0, 1])
    assert (people.limit.tolist(), people.eligible.tolist()) == ([10, np.inf], [True, False])
    assert people.income is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("value,price\n1,2", "no column is headed cost"),
        ("value,cost", "no people"),
        ("value,cost\n1,0", "line 2, column 2: a cost must be above 0"),
        ("value,cost\n1,2\n-1,2", "line 3, column 1: .* negative"),
        ("value,cost,limt\n1,2,3", "Write 'limit'"),
        ("value,cost,Cost\n1,2,3", "second column"),
        ("value,cost,eligible\n1,2,maybe", "yes or no"),
        ("group,value,cost\na,1,2\n,1,2", "group is blank"),
        ("group,value,cost\na,1,2\nTotal,1,2", "summary row"),
        ("value,cost,group\n1,2,a\n3,1,a\n5,4,b\n9,7,Total", "line 5, .* total of the rows"),
        ("value,cost,limit\n1,2,soon", "leave the cell blank for no limit"),
        ("value,cost\n1,NA", "Write what an hour costs her"),
        ("value,cost,count\n1,2,0", "every count is 0"),
    ],
)
def test_a_bad_table_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_people(write(text))


def test_a_missing_limit_is_no_limit_and_is_noted(write):
    people = read_people(write("value,cost,limit\n180,4,NA\n120,9,3"))
    assert people.limit.tolist() == [np.inf, 3]
    assert "1 missing limit taken as no limit" in people.description


def test_counts_set_the_shares_and_the_weights_average_one(write):
    path = write("value,cost,income,count\n5,1,10,3\n5,1,30,1")
    census = Households(file=str(path)).census(Inputs())
    assert census.share.tolist() == [0.75, 0.25]
    assert census.weight == pytest.approx([1.2, 0.4])
    # The first row fills the ranks up to 3/4, and the second the rest.
    assert census.quintiles == pytest.approx(np.array([[4, 4, 4, 3, 0], [0, 0, 0, 3, 12]]) / 15)


def test_a_table_refuses_the_keys_that_it_replaces(write):
    with pytest.raises(InputError, match="replaces correlation"):
        Households(file=str(write(PLAIN)), correlation=0.4).census(Inputs())


@pytest.mark.parametrize("correlation", [-0.8, 0.5])
def test_the_model_has_the_correlations_and_spreads_that_were_asked_for(correlation):
    people = Households(correlation=correlation).census(Inputs())
    logs = np.log([people.value, people.cost, people.income])
    assert logs.std(axis=1) == pytest.approx([0.8, 0.6, 0.7], abs=0.005)
    assert np.corrcoef(logs)[0, 1:] == pytest.approx([correlation, -0.6], abs=0.005)


def test_advice_names_the_scenarios_keys_and_following_it_works(write):
    inputs = Inputs(write("value;cost\n1,200;4\n").parent)
    with pytest.raises(
        InputError, match=r'Set population.decimal = "." or population.decimal = ","'
    ):
        Households(file="people.csv").census(inputs)
    assert Households(file="people.csv", decimal=",").census(inputs).value == [1.2]
    with pytest.raises(InputError, match=r"Give population\.encoding a name"):
        Households(file="people.csv", encoding="runes").census(inputs)


def test_only_the_advice_names_keys_and_the_users_own_words_stay(write):
    inputs = Inputs(write("value,cost\n1,no --decimal\n").parent)
    with pytest.raises(InputError, match="'no --decimal' is not a finite number"):
        Reading().load(inputs, "people.csv")
