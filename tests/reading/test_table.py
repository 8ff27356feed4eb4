from datetime import UTC, datetime

import pytest

from dwcnc import InputError
from dwcnc.formats import delimited as tables
from dwcnc.formats.times import moments

ALIASES = {"id": ["id", "name"], "x": ["x"], "y": ["y"], "time": ["time"]}


def table(text):
    return tables.find_table(text, "t.csv", ALIASES, [["x"], ["time"]])


@pytest.mark.parametrize(
    "text",
    [
        "id,x\n007,1.5\nb c,-2000",
        "ID;X\n007;1,5\nb c;-2.000,0\n",
        'x\tid\n1.5\t007\n"-2,000"\tb c\n',
        '# id x\n  007   1.5\n# a comment\n"b c" -2e3\n',
        'Survey, 2024\n,,\n\nName,X (m),note\n007,"1,5",\n\n,,\nb c,\u22122 000\n',
        'sep=;\nname ; id ; x\nother ; "007" ; 1.5;;\nname ; id ; x\nother;b c;-2000\n',
        "```\nid,x\n,m\n007,1.5\nb c,-2000\n```\n",
    ],
)
def test_spellings_of_one_table(text):
    found = table(text)
    assert (found.ids("id"), found.numbers("x")) == (["007", "b c"], [1.5, -2000])


def test_what_settles_a_mark_before_three_digits():
    assert table("id,x\na,1.234").numbers("x") == [1.234]
    assert table("id;x\na;1,234\nb;0,5").numbers("x") == [1.234, 0.5]
    assert table("id;x\na;1.234\nb;0,5").numbers("x") == [1234, 0.5]
    assert table("id;x\na;51,312").numbers("x", -90, 90) == [51.312]
    assert table("x;y\n1,234;0,5").numbers("x", like=["y"]) == [1.234]


def test_empty_cells_and_percentages():
    assert table("id,x\na,\nb,N/A\nc,57%\nd").numbers("x") == [None, None, 0.57, None]


@pytest.mark.parametrize("top", ["id,x\n,km", "id,x_km\n-,km", "id,X\uff08km\uff09", "id,xKm", "id,x [km]"])
def test_a_heading_or_a_row_below_it_has_the_unit(top):
    assert table(f"{top}\na,1\nb,5 m").amounts("x", 0, 9) == [1000, 5]


def test_a_row_of_ids_is_not_one_of_units():
    assert table(",id,x\n,a,b").ids("id") == ["a"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;x\na;2\nb;1,234", r"t.csv:3: column 'x': '1,234' may be 1.234 or 1234"),
        ("id;x\na;1.234", r":2: .* may be 1.234 or 1234"),
        ('id,x\n"a\nb",1\n\nc,about 2', r":5: column 'x': expected a number, got 'about 2'"),
        ("id,x\na,1e999", "expected a number"),
        ("id,x\na,1,5", ":2: expected 2 cells, got 3"),
        ('id,x\n"a,1\nb,2\n', ":2: a quotation mark is not closed"),
        ("x,id,X\n1,a,2", ":1: two columns are named"),
        ("id,x\na,1\nb,2\nTotal,3", ":4: 'Total' looks like a row of totals"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        table(text).numbers("x")


@pytest.mark.parametrize("rows", [3, 1000])
def test_the_limit_on_rows(monkeypatch, rows):
    monkeypatch.setattr(tables, "MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 rows"):
        table("x\n" + "1\n" * rows)


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-14T15:09:26.0",
        "2024-03-14T16:09:26+01:00",
        "2024/03/14 15:09:26",
        "14.03.2024 15:09:26,0",
        "14/03/24 15:09:26",
        "3/14/2024 3:09:26 PM",
        "14-Mar-2024 15:09:26",
        "March 14th, 2024 15:09:26",
        "Thu, 14 Mar 2024 10:09:26 -0500",
    ],
)
def test_spellings_of_one_time(written):
    moment = datetime(2024, 3, 14, 15, 9, 26, tzinfo=UTC)
    assert moments(table(f"time\tid\n{written}\ta")).tolist() == [moment.timestamp()]


def test_one_date_settles_the_order_of_all():
    first, second = moments(table("time\n12/01/2024\n13/01/2024"))
    assert second - first == 86_400


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("01/02/2024", ":2: .* may have the day or the month first"),
        ("13/01/2024\n01/14/2024", ":3: .* in another order"),
        ("2024-01-01T10:00Z\n2024-01-01T11:00", ":3: .* time zone"),
        ("31.02.2024", "expected a date"),
        ("24-01-02", "expected a date"),
    ],
)
def test_doubtful_dates(cells, message):
    with pytest.raises(InputError, match=message):
        moments(table(f"time\n{cells}"))
