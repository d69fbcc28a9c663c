"""What is not a value is named, and the advice that names it leads to the right table."""

import json
import re
import shlex
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import typer

from burnlab.cli.app import app
from burnlab.cli.options import layout_of
from burnlab.mechanisms import InputError
from burnlab.scenarios import TableWarning
from burnlab.scenarios.tables import Layout, read_bundles, read_supply, read_table
from burnlab.scenarios.tables.log import read_log
from burnlab.scenarios.tables.people import read_people

ALLOCATE = typer.main.get_command(app).commands["allocate"]


def layout(flags):
    """What the command line makes of these flags."""
    given = ALLOCATE.make_context("allocate", ["t", *shlex.split(flags)]).params
    return layout_of(**{name: given[name] for name in vars(Layout())})


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    file = tmp_path_factory.mktemp("meaning") / "t.csv"

    def save(text):
        """Rows may be written on one line, with / between them."""
        file.write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return file

    return save


def complaint(read, *arguments):
    """The error, or else the warnings."""
    with warnings.catch_warnings(record=True, action="always") as heard:
        try:
            read(*arguments)
        except InputError as error:
            return f"error: {error}"
    return " ".join(f"warning: {each.message}" for each in heard)


def follow(read, file, start, kind, steps):
    """Read with each step's flags, once a message has advised them. Warnings are errors here."""
    flags = start
    for step in [steps] if isinstance(steps, str) else steps:
        said = complaint(read, file, layout(flags))
        assert said.startswith(kind), said
        assert re.search(rf"{re.escape(step)}[ ,.]", said.replace("=NUMBER", "=1")), said
        flags, kind = f"{flags} {step}", ""
    return read(file, layout(flags))


def beside(heading, *cells):
    """The table of RIGHT with one more column."""
    rows = zip(
        ["name", "Ida", "Jo", "Kim"],
        [heading, *cells],
        ["bed,rug", "6,1", "2,5", "3,3"],
        strict=True,
    )
    return " / ".join(",".join(map(str, row)) for row in rows)


RIGHT = [[6, 1], [2, 5], [3, 3]]
TOP, ROWS = "name,bed,rug", "Ida,6,1 / Jo,2,5 / Kim,3,3"
PLAIN = f"{TOP} / {ROWS}"
LONG = "bidder,item,bid / Ida,bed,6 / Ida,rug,1 / Jo,bed,2 / Jo,rug,5 / Kim,bed,3 / Kim,rug,3"
FRAME = pd.DataFrame(RIGHT, ["Ida", "Jo", "Kim"], ["bed", "rug"])
RANKED = [[3, 2, 1], [1, 3, 2]]

#: A file, the flags that its warning advises, and the values that they give.
WARNED = [
    (beside("Exam code", 4417, 902, 77), "--ignore 'Exam code'", RIGHT),
    (beside("staff_no", 5, 5, 8), "--ignore staff_no", RIGHT),
    (beside("x", 20240301, 20240317, 20240402), "--ignore x", RIGHT),
    (beside("Age (years)", 19, 44, 44), "--ignore 'Age (years)'", RIGHT),
    (beside("StartDate", 45301, 45302, 45302), "--ignore StartDate", RIGHT),
    (beside("survey weight", 0.8, 1.3, 0.9), "--ignore 'survey weight'", RIGHT),
    (beside("wave", 1, 1, 1), "--ignore wave", RIGHT),
    (beside("Total", 7, 7, 6), "--ignore Total", RIGHT),
    (beside("Sum over rooms A and B", 7, 7, 6), "--ignore 'Sum over rooms A and B'", RIGHT),
    (" / ".join(f"p{i},2,{i + 40}" for i in range(6)), "--ignore 3", [[2]] * 6),
    ("a,b,c / 6,1,7 / 2,5,7 / 3,3,6 / 4,4,8", "--ignore c", [*RIGHT, [4, 4]]),
    (f"{PLAIN} / Average bid,3.7,3", "--ignore-rows 5", RIGHT),
    (f"{TOP} / Max capacity,20,12 / {ROWS}", "--ignore-rows 2", RIGHT),
    (f"{PLAIN} / Lu,1,1 / Alle,12,10", "--ignore-rows 6", [*RIGHT, [1, 1]]),
    (f"{LONG} / Total bids,bed,11 / Total bids,rug,9", "--ignore-rows 8,9", RIGHT),
    (f"{PLAIN} / Lu,99,98", "--missing 98,99 --blank zero", [*RIGHT, [0, 0]]),
    (f"{LONG} / Lu,bed,9999.0", "--missing 9999 --blank zero", [*RIGHT, [0, 0]]),
    (
        "villa,rug / 3e5,1 / 2e5,999 / 4e5,2 / 2e5,999 / 1e5,2 / 1e5,5",
        "--missing 999 --blank zero",
        [[3e5, 1], [2e5, 0], [4e5, 2], [2e5, 0], [1e5, 2], [1e5, 5]],
    ),
    ("name,a,b,c / Ida,1,2,3 / Jo,3,1,2", "--ranks", RANKED),
    ("name,a,b,c / Ida,1,2,3 / Jo,3,1,2", "--no-ranks", [[1, 2, 3], [3, 1, 2]]),
    ("name,Rank a,Rank b / Ida,1,1", "--ranks", [[2, 2]]),
    (
        "name,a,b,c,d / Ida,1,0,3,2 / Jo,0,1,2,3 / Kim,3,2,1,0",
        ["--ranks", "--missing 0"],
        [[4, 0, 2, 3], [0, 4, 3, 2], [2, 3, 4, 0]],
    ),
    ("name,age,a,b,c / Ida,20,1,2,3 / Jo,22,3,1,2", ["--ranks", "--ignore age"], RANKED),
    (
        "x,Ida,Jo / a,1,4 / b,2,1 / c,4,2 / d,3,3",
        "--transpose --ranks",
        [[4, 3, 1, 2], [1, 4, 3, 2]],
    ),
    ("name,First pick,Second pick / Ida,30,10 / Jo,10,20", "--choices", [[3, 2, 0], [0, 3, 2]]),
    ("name,choice 1,choice 2 / Ida,30,10", "--no-choices", [[30, 10]]),
    ("Room,Ida,Jo,Kim / bed,6,2,3 / rug,1,5,3", "--transpose", RIGHT),
    ("course,7,3,9 / bed,6,2,3 / rug,1,5,3", "--transpose", RIGHT),
    ("buyer 1,buyer 2,buyer 3 / 6,2,3 / 1,5,3", "--transpose", RIGHT),
    (",Ida,Jo,Kim / lot A,6,2,3 / lot B,1,5,3", "--transpose", RIGHT),
    (
        "item,Ida,Jo,Kim,Seats / bed,6,2,3,9 / age,30,40,50,0 / rug,1,5,3,9",
        ["--transpose", "--ignore age", "--ignore-rows 5"],
        RIGHT,
    ),
    (f"project,bed,rug / {ROWS}", "--no-transpose", RIGHT),
    (FRAME.to_json(), "--transpose", RIGHT),
    (FRAME.to_json(orient="index", indent=2), "--no-transpose", RIGHT),
    ("Round,Player,WTP,Bid / 1,4,60,50 / 1,5,35,20", "--items-from WTP", [[60], [35]]),
    ("name,value,rug / Ida,6,1", "--wide", [[6, 1]]),
    ("name,lot,amount / Ida,4,6 / Jo,9,2", "--columns item=lot,value=amount", [[6, 0], [0, 2]]),
    (
        "subsession.round_number,player.value,player.bid / 1,60,50 / 1,35,20 / 2,10,5",
        ["--items-from player.value", "--where subsession.round_number=1"],
        [[60], [35]],
    ),
    ("Period,bed,rug / 1,6,1 / 1,2,5 / 2,3,3", "--where Period=1", RIGHT[:2]),
    ("hhid,Alter,Finished,bed,rug / 7,30,1,6,1", "--ignore hhid,Alter,Finished", RIGHT[:1]),
    (f"{PLAIN} / Median,3,3 / Max,6,5", "--ignore-rows 5,6", RIGHT),
    (f"{PLAIN} / Lu,88,99", "--missing 88,99 --blank zero", [*RIGHT, [0, 0]]),
    (
        "a,b,c,d / 1,1,3,4 / 2,1,2,4 / 4,3,1.5,1.5 / 1,2,3,3",
        "--ranks",
        [[4, 4, 2, 1], [3, 4, 3, 1], [1, 2, 3.5, 3.5], [4, 3, 2, 2]],
    ),
]
#: A file, the flags given, the flags that its error advises, and the values that they give.
REFUSED = [
    (beside("id", 4, 9, 2), "", "--ignore id", RIGHT),
    ("bed,id,rug / 6,4,1 / 2,9,5 / 3,2,3", "", "--columns bidder=id", RIGHT),
    (beside("sent", *["2024-03-01"] * 3), "", "--ignore sent", RIGHT),
    (beside("", "", "late", ""), "", "--ignore 2", RIGHT),
    ("name,bed,rug,Sum / Ida,6,1,7", "", "--ignore Sum", RIGHT[:1]),
    (f"{PLAIN} / Total,11,9", "", "--ignore-rows Total", RIGHT),
    ("6,1 / 2,5 / 3,3 / 11,9", "", "--ignore-rows 4", RIGHT),
    (f"{TOP} / Your name,How much?,And this? / {ROWS}", "", "--ignore-rows 2", RIGHT),
    ("bed,rug / NA,1 / 2,5", "", "--blank zero", [[0, 1], [2, 5]]),
    (f"{PLAIN} / Lu,.,4", "", "--blank skip", RIGHT),
    (f"{LONG} / Lu,bed,", "", "--blank skip", RIGHT),
    (f"{PLAIN} / Lu,-9,4", "", "--missing -9 --blank zero", [*RIGHT, [0, 4]]),
    (f"{PLAIN} / Lu,refused,4", "", "--missing refused --blank zero", [*RIGHT, [0, 4]]),
    (f"{TOP} / Ida,keen,Keen", "", "--map keen=1", [[1, 1]]),
    (f"{PLAIN} / Ida,4,2", "", "--repeated max", [[6, 2], *RIGHT[1:]]),
    (f"{PLAIN} / Ida,4,2", "", "--repeated last", [[4, 2], *RIGHT[1:]]),
    (f"{LONG} / Jo,rug,4", "", "--repeated max", RIGHT),
    (f"{LONG} / Jo,rug,4", "", "--repeated last", [[6, 1], [2, 4], [3, 3]]),
    ("who,price,qty / Ida,5,1 / Ida,5,2 / Ida,4,3", "", "--repeated max", [[5, 2, 4, 3]]),
    (
        "who,day,bid / Ida,Mon,3 / Jo,Mon,2 / Ida,Tue,6",
        "--wide --ignore day",
        "--repeated max",
        [[6], [2]],
    ),
    ("who,x,y,bid / Ida,a,0,3 / Ida,b,0,6", "--long", "--where x=a", [[3]]),
    (
        "name,lot,Rank / Ida,a,1 / Ida,b,2 / Ida,c,3 / Jo,b,1 / Jo,c,2",
        "",
        "--long --ranks",
        [[3, 2, 1], [0, 3, 2]],
    ),
    ("name,1st choice,2nd choice / Ida,a,b / Jo,c,", "", "--choices", [[3, 2, 0], [0, 0, 3]]),
    (
        "name,choice 1,choice 2 / Ida,30,10 / Jo,10,20",
        "--ranks",
        "--choices",
        [[3, 2, 0], [0, 3, 2]],
    ),
    ("Ida,a,b / Jo,b,a", "--choices", "--no-header", [[2, 1], [1, 2]]),
    ("name,a,b / Ida,1,3", "--ranks", "--missing 3", [[2, 0]]),
    (FRAME.reset_index(drop=True).to_json(), "", "--transpose", RIGHT),
    (
        f"{TOP} / Your name,How much?,And this? / QID1,QID2,QID3 / {ROWS}",
        "",
        "--ignore-rows 2,3",
        RIGHT,
    ),
    (f"{PLAIN} / Mean,3.7,3 / Max,6,5 / SD,2,2", "", "--ignore-rows Mean,Max,SD", RIGHT),
    (f"Details,Values, / {PLAIN}", "", "--ignore-rows 1", RIGHT),
    (f"{PLAIN} / ,11,9", "", "--ignore-rows 5", RIGHT),
    (f"{PLAIN} / Lu,.a,.b", "", "--blank skip", RIGHT),
    ("name,sent,mail,bed,rug / Ida,9:00,i@a.org,6,1", "", "--ignore sent,mail", RIGHT[:1]),
    (
        "sent,Your name,a,b / 9:00,Ida,1st choice, / 9:05,Jo,,1st choice",
        "--ranks",
        ["--ignore sent", "--map '1st choice=1'"],
        [[2, 0], [0, 2]],
    ),
    ("who,lot,preference / Ida,a,2 / Ida,b,1", "", ["--long", "--ranks"], [[1, 2]]),
]


@pytest.mark.parametrize(("text", "steps", "values"), WARNED, ids=range(len(WARNED)))
def test_a_warning_leads_to_the_right_table(save, text, steps, values):
    assert follow(read_table, save(text), "", "warning", steps).values.tolist() == values


@pytest.mark.parametrize(("text", "start", "steps", "values"), REFUSED, ids=range(len(REFUSED)))
def test_an_error_leads_to_the_right_table(save, text, start, steps, values):
    assert follow(read_table, save(text), start, "error", steps).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "start", "step", "values"),
    [
        ("who,time,bid / Ida,1,3 / Ida,2,6", "--long", "--columns item=time", [[3, 6]]),
        ("who,x,y / Ida,bed,3 / Jo,rug,6", "--columns bidder=1,value=3", "--ignore x", [[3], [6]]),
        (
            "who,x,y / Ida,bed,3 / Jo,rug,6",
            "--columns bidder=1,value=3",
            "--columns item=x",
            [[3, 0], [0, 6]],
        ),
        (
            "who,time,bid / Ida,9:30,6 / Ida,10:00,5 / Ida,9:45,3",
            "--long --repeated last",
            "--ignore time",
            [[3]],
        ),
        (
            "period,who,item,bid / 1,Ida,a,3 / 2,Ida,a,6",
            "--repeated max",
            "--where period=1",
            [[3]],
        ),
    ],
)
def test_a_guess_about_a_long_table_is_named(save, text, start, step, values):
    assert follow(read_table, save(text), start, "warning", step).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "flags", "values"),
    [
        (beside("x", 2, 9, 9), "--ignore-rows 1 --ignore 2", RIGHT),
        ("who,good,payoff / Ida,bed,6", "--long", [[6]]),
        ("Ida,9,2 / Jo,8,7", "--ignore 2", [[2], [7]]),
        ("name,2021,2022,9-10 / Ida,1,2,3", "--ignore 2021,9-10", [[2]]),
        ("name,a,b,c,d / Ida,5,6,7,8", "--ignore 3-4", [[5, 8]]),
        ("name,a,b,c,d / Ida,5,6,7,8", "--items-from 4-", [[7, 8]]),
        ("name,a,b,c,d / Ida,5,6,7,8", "--items-from a-c --ignore b", [[5, 7]]),
        ('name,"a, b",c / Ida,5,6', "--ignore '\"a, b\"'", [[6]]),
        ("name,age,id,Total / Ida,5,6,7", "--items-from age,id,Total", [[5, 6, 7]]),
        (f"{PLAIN} / Source: a survey / Thanks", "--ignore-rows 5-", RIGHT),
        ("name,bed,Total / Ida,6,6 / Total,6,6", "--ignore-rows total --ignore total", [[6]]),
        ("id,999,rug / 999,999,1 / 7,2,NA", "--missing 999 --blank zero", [[0, 1], [2, 0]]),
        ("Ida,yes,no / Jo,no,YES", "--map yes=2 --map no=0", [[2, 0], [0, 2]]),
        ("1;2,5 / 2;1", "--map 1=10.5", [[10.5, 2.5], [2, 10.5]]),
        ("who,paper,bid / Ida,7,yes / Ida,8,no / Jo,8,yes", "--map yes=2,no=0", [[2, 0], [0, 2]]),
        ("name,a,b,quota / Ida,2,1,2 / Jo,,1,1", "--ranks", [[1, 2, 2], [0, 2, 1]]),
        ("name,a,b,c / Ida,1.5,1.5,3", "--ranks", [[2.5, 2.5, 1]]),
        ("x,age,y / Ida,20,3 / Jo,30,6", "--columns bidder=x,value=y", [[3], [6]]),
        ("x,z,w,y / Ida,a,0,3 / Jo,b,1,6", "--columns bidder=x,value=y", [[3], [6]]),
        ("who,time,bid / Ida,1,3 / Jo,2,4 / Ida,3,6", "--long --repeated last", [[6], [4]]),
        ("Ida,3 / Jo,4 / Ida,6", "--long --repeated max", [[6], [4]]),
        (FRAME.rename_axis("name").reset_index().to_json(), "--transpose", RIGHT),
    ],
)
def test_options_say_what_is_meant(save, text, flags, values):
    assert read_table(save(text), layout(flags)).values.tolist() == values


@pytest.mark.parametrize(
    ("text", "flags", "wrong"),
    [
        (f"{TOP} / Ida,high,low / Jo,2,3 / Kim,low,2", "", "--ignore"),
        ("name,a,b,c / Ida,yes,no,4 / Jo,no,yes,2", "", "--ignore"),
        ("name,mail,a / Ida,ida,4 / Jo,jo,2 / Kim,kim,1", "", "--map"),
        ("time,who,lot,bid / 9:01,Ida,1,5 / 9:02,Ida,1,6", "", "--where"),
    ],
)
def test_advice_that_would_mislead_is_not_given(save, text, flags, wrong):
    said = complaint(read_table, save(text), layout(flags))
    assert said.startswith("error")
    assert wrong not in said


@pytest.mark.parametrize(
    ("text", "flags", "values"),
    [
        ("who,x,y / Ida,bed,3 / Jo,rug,6", "--columns bidder=who,value=y", [[3, 0], [0, 6]]),
        ("who,period,y / Ida,1,3 / Jo,2,6", "--long --repeated keep", [[3, 0], [0, 6]]),
        ("who,lot,bid / 1,5,3 / 1,7,9", "--no-names", [[1, 5, 3], [1, 7, 9]]),
        ('{"Ida":{"a":"6","b":"1"},"Jo":{"a":"USD 2","b":"USD 5"}}', "", RIGHT[:2]),
        ("my value / 1 000 / 2 500", "--decimal .", [[1000], [2500]]),
    ],
)
def test_tables_keep_the_values_of_the_first_release(save, text, flags, values):
    assert read_table(save(text), layout(f"{flags} --warnings off")).values.tolist() == values


def test_a_row_that_is_left_out_does_not_make_the_header_a_title(save):
    file = save(f"{TOP} / Who,How much,And this / name,Q1,Q2 / {ROWS}")
    assert "'Q1' is not" in complaint(read_table, file, layout("--ignore-rows 2"))


def test_stata_labels_may_repeat(tmp_path):
    labels = {"rug": {98: "refused", 99: "refused"}}
    frame = pd.DataFrame({"bed": [6, 2, 3], "rug": [98, 5, 99]})
    frame.to_stata(file := tmp_path / "t.dta", write_index=False, value_labels=labels)
    table = follow(read_table, file, "", "error", "--missing refused --blank zero")
    assert table.values.tolist() == [[6, 0], [2, 5], [3, 0]]


def test_a_huge_row_of_json_is_refused_before_it_is_parsed(save):
    with pytest.raises(InputError, match="more than 100,000 columns"):
        read_table(save('{"Ida":[' + "1," * 1_100_000 + "not JSON]}"))


def test_a_number_is_a_position_unless_it_is_in_quotes(save):
    file = save("id,1,2,3 / 7,40,50,60")
    with pytest.warns(TableWarning, match=re.escape("""in double quotes: '"2"'""")):
        assert read_table(file, layout("--ignore 2")).items == ("2", "3")
    assert read_table(file, layout("""--ignore '"2"'""")).items == ("1", "3")


def test_the_bidders_keep_their_names_whichever_columns_are_items(save):
    file = save("sent,sex,Student name,a,b / 9:00,f,Ida,5,6 / 9:05,f,Jo,7,8")
    assert read_table(file, Layout(items_from=["a", 5])).bidders == ("Ida", "Jo")
    with pytest.raises(InputError, match="line 3, column 3: 'x' is not"):
        read_table(save("item,Ida,Jo / a,1,2 / b,3,x"), Layout(transpose=True))


@pytest.mark.parametrize(
    "text",
    [
        "name,villa,rug / Ida,251300,1 / Jo,317254,5 / Kim,402117,3",
        "villa,rug / 251300,1 / 317254,5 / 402117,3",
        "name,laptop,rug / Ida,999,1 / Jo,999,5",
        "name,laptop,rug / Ida,999,1 / Jo,950,5",
        "name,bed,rug / Ida,99,1 / Jo,2,98",
        "name,phone,first,no,stock,Total Recall / Max,5,1,7,3,2 / Mean Joe,6,9,8,1,2",
        "name,period 1,period 2,Group A,year 2030 / Ida,5,1,7,3",
        "name,value (bed),value (rug) / Ida,5,1",
        "name,bed,rug / Ida,1,2 / Jo,2,1",
        "name,bed,rug,cot / Ida,1,2,3 / Jo,2,2,4 / Kim,3,4,7",
        "3,2,1 / 3,2,1 / 2,1,0 / 3,2,1",
        "team,player 1,player 2 / Reds,5,1",
        "course,room 1,room 2 / Logic,5,1",
        "name,weight / Ida,5",
        json.dumps(FRAME.to_dict("index")),
        '{"Ida":{"bed":4,"rug":2.5},"Jo":{"bed":2,"rug":5}}',
        "price,quantity / 9,40 / 7,50",
        "name,bed,rug / Ida,88,1 / Jo,2,5",
        "a,b,c / 1,1,0 / 0,1,1 / 1,1,1 / 1,0,1 / 1,1,3 / 1,1,3 / 3,1,1",
        '{"Ida":{"lot 1":4,"lot 2":1},"Jo":{"lot 1":2,"lot 2":5}}',
    ],
)
def test_an_ordinary_table_passes_quietly(save, text):
    assert complaint(read_table, save(text)) == ""


def test_random_tables_pass_quietly():
    rng = np.random.default_rng(0)
    for shape in [(2, 2), (3, 3), (5, 4), (12, 3)] * 10:
        points = rng.multinomial(100, rng.dirichlet([0.5] * shape[1], shape[0]))
        for values in rng.integers(1, 6, shape), rng.lognormal(2, 1, shape).round(), points:
            assert read_table(values).warnings == ()


def test_published_data_passes_quietly(real_data):
    steps = Layout(columns="price=pb,quantity=qb,supply=quotatot", where="auction=29775")
    tables = [
        read_table(real_data / "ariel_courses.json"),
        read_table(real_data / "swiss_quota_bids.csv", steps),
        read_people(real_data / "indonesia_applications.csv", applications=True),
        read_log(real_data / "azure_requests.csv"),
    ]
    assert [table.warnings for table in tables] == [()] * 4


def test_warnings_can_be_dropped_or_made_errors(save):
    file = save(beside("age", 30, 40, 50))
    with pytest.warns(TableWarning, match="'age' looks like an age") as heard:
        assert read_table(file).warnings == (str(heard[0].message),)
    assert read_table(file, Layout(warnings="off")).items == ("age", "bed", "rug")
    with pytest.raises(InputError, match="'age' looks like an age"):
        read_table(file, Layout(warnings="error"))


def test_the_description_names_items_range_and_all_that_was_skipped(save):
    file = save(f"# Survey / {beside('age', 30, 40, 50)} / Lu,20,NA,1 / Total,1,1,1")
    table = read_table(file, layout("--ignore 2 --ignore-rows Total --blank skip"))
    assert table.description.endswith(
        "3 bidders, 2 items: 'bed', 'rug'; values from 1 to 6; item names from line 2; "
        "bidder names from column 1; skipped 1 comment line; skipped line 7 (Total); "
        "skipped 'age'; skipped line 6 (a blank)"
    )


@pytest.mark.parametrize(
    "text",
    [
        '"bed" "rug" / "1" 6 1 / "2" 2 5 / "3" 3 3',
        '"bed","rug" / "Ida",6,1 / "Jo",2,5 / "Kim",3,3',
        "bed\trug / 1\t6\t1 / 2\t2\t5 / 3\t3\t3",
        '"","name","bed","rug" / "1","Ida",6,1 / "2","Jo",2,5 / "3","Kim",3,3',
        '# a "note; with, marks\n' * 300 + PLAIN,
        f"#one, two, three / {TOP} / # in the middle / {ROWS}",
        "# Made today / # bed,rug / 6,1 / 2,5 / 3,3",
        "#ida,6,1 / #jo,2,5 / Kim,3,3",
        "name,bed,,rug / Ida,6,,1 / Jo,2,,5 / Kim,3,,3",
        FRAME.rename_axis("x").reset_index().to_json(),
        FRAME.rename_axis("bidder").reset_index().melt("bidder").to_json(),
        "bed rug / Ida 6 1 / Jo 2 5 / Kim 3 3",
    ],
    ids=range(12),
)
def test_what_tools_write_is_read(save, text):
    assert read_table(save(text)).values.tolist() == RIGHT


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("# FILE NAME: a.toi / # NUMBER VOTERS: 5 / 3: 2,{1,3} / 2: 1", "", "PrefLib"),
        ("% made by a generator / goods 3 / bids 1 / dummy 0 / 0\t7.5\t0\t2\t#", "", "CATS"),
        ("Kunde,Preis / Ida,4,5 / Jo,1,5", "", "this row has 3 cells"),
        ("name,a,b / Ida,1,7", "--ranks", "line 2, column 3: '7' is not a rank from 1 to 2"),
        ("name,1st choice,2nd choice / Ida,a,a", "--choices", "'a' is chosen twice"),
        ("who,price,qty / Ida,1,1", "--ranks", "prices are not ranks"),
        (PLAIN, "--ignore 2-9", "names the column '9', but there is none"),
        (PLAIN, "--ignore-rows 9", "names 9, but no row is so"),
        (PLAIN, "--ignore-rows 1-", "no row is left"),
        (PLAIN, "--map yes=much", "map must be like"),
        (PLAIN, "--map yes=-1", "map must be like"),
        (PLAIN, "--columns cost=bed", "unknown role in columns 'cost'"),
        (PLAIN, "--long --items-from bed", "describe a wide table"),
    ],
)
def test_what_cannot_be_meant_is_refused(save, text, flags, message):
    with pytest.raises(InputError, match=message):
        read_table(save(text), layout(flags))


@pytest.mark.parametrize(
    ("text", "kind", "step", "values"),
    [
        ("Ida,a+b,5 / Ida,b+a,7 / Ida,a+b,6", "error", "--repeated max", [[0, 0, 7]]),
        ("Ida,a,999 / Jo,a,1", "warning", "--missing 999 --blank zero", [[0], [1]]),
        ("Ida,a,5 / Total,a,5", "warning", "--ignore-rows 2", [[5]]),
        ("who,bundle,bid,round / Ida,a,5,1 / Jo,a,2,2", "warning", "--where round=1", [[5]]),
        ("who,bundle,rank / Ida,a+b,1 / Ida,b,2", "warning", "--ranks", [[0, 1, 2]]),
    ],
)
def test_advice_on_bundles(save, text, kind, step, values):
    assert follow(read_bundles, save(text), "", kind, step).values.tolist() == values


def supply(file, options):
    return read_supply(file, ["bed", "rug"], options)


def test_advice_on_supplies(save):
    file = save("Owner,What,Most,Floor / Lu,rug,1,9 / Mo,bed,4,9")
    assert follow(supply, file, "", "error", "--supply-columns count=Most").tolist() == [4, 1]
    file = save("room,price / rug,1 / bed,4")
    assert follow(supply, file, "", "warning", "--supply-columns count=price").tolist() == [4, 1]


@pytest.mark.parametrize(
    "text",
    [
        "rug,bed / 1,4",
        '"item" "n" / "1" "bed" 4 / "2" "rug" 1',
        '{"seats":{"bed":4,"rug":1}}',
        '{"what":{"0":"bed","1":"rug"},"n":{"0":4,"1":1}}',
    ],
)
def test_other_shapes_of_a_supply(save, text):
    assert supply(save(text), Layout(missing="4", ranks=True)).tolist() == [4, 1]


@pytest.mark.parametrize(
    ("text", "kind", "step", "share"),
    [
        ("value,cost,n / 9,1,3 / 8,2,1", "warning", "--columns count=n", [0.75, 0.25]),
        ("value,cost,pweight / 9,1,3 / 8,2,1", "warning", "--columns count=pweight", [0.75, 0.25]),
        ("value,cost,n / 9,1,3 / 8,2,1", "warning", "--ignore n", [0.5, 0.5]),
        ("value,cost / 9,1 / 8,2 / 7,999", "warning", "--missing 999 --blank skip", [0.5, 0.5]),
        (
            "group,value,cost / a,9,1 / b,8,2 / Sum of all,17,3",
            "warning",
            "--ignore-rows 4",
            [0.5, 0.5],
        ),
        ("value,cost / 9,1 / 8,NA / 7,2", "error", "--blank skip", [0.5, 0.5]),
        ("value,cost / 9,1 / -7,1", "error", "--missing -7 --blank skip", [1]),
        ("value,cost,limits2 / 9,1,4", "error", "--ignore limits2", [1]),
    ],
)
def test_advice_on_populations(save, text, kind, step, share):
    assert follow(read_people, save(text), "", kind, step).share.tolist() == share


def test_options_for_populations(save):
    file = save("wave,wtp,wage,eligible,limit / 1,9,2,ja,-1 / 1,8,3,nein,5 / 2,1,1,ja,5")
    options = layout("--columns value=wtp,cost=3 --map ja=1,nein=0 --missing -1 --where wave=1")
    people = read_people(file, options)
    assert (people.value.tolist(), people.cost.tolist()) == ([9, 8], [2, 3])
    assert (people.eligible.tolist(), people.limit.tolist()) == ([True, False], [np.inf, 5])
    assert "value from 'wtp', cost from 'wage'" in people.description
    assert "values from 8 to 9" in people.description
    saved = pd.DataFrame({"value": [9, 8], "cost": [2, 3]})
    for text in saved.to_json(), saved.set_axis(["Ida", "Jo"]).to_json(orient="index"):
        assert read_people(save(text)).cost.tolist() == [2, 3]
    with pytest.raises(InputError, match="no column is headed value"):
        read_people(saved, Layout(columns="count=value"))
    turned = read_people(save("value,9,8 / cost,2,3"), Layout(transpose=True))
    assert turned.cost.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("gap", "kind", "step"),
    [
        ("0 / a,0", "warning", "--missing 0 --blank skip"),
        ("9999999999", "warning", "--missing 9999999999 --blank skip"),
        ("NA", "error", "--blank skip"),
        ("-1", "error", "--missing -1 --blank skip"),
    ],
)
def test_advice_on_logs(save, gap, kind, step):
    file = save(f"path,time / a,1700000000 / a,{gap} / b,1700000005 / a,1700000060")

    def read(file, options):
        return read_log(file, layout=replace(options, where="path=a"))

    assert follow(read, file, "", kind, step).times.tolist() == [0, 60]


def test_a_log_is_read_in_the_unit_of_its_heading(save):
    for heading in "time_ms", "Timestamp (milliseconds)":
        assert read_log(save(f"{heading} / 500 / 2000")).times.tolist() == [0, 1.5]
    assert "%Y%m%d%H%M%S" in complaint(read_log, save("time / 20240301100000 / 20240301100130"))
    assert "each row is one request" in complaint(read_log, save("time,count / 0,90 / 60,75"))
