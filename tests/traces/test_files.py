"""Reading K7 files and tables."""

import gzip
import json
import random
from pathlib import Path

import pytest

from dwcnc.errors import InputError
from dwcnc.formats.traces.files import TraceFile
from tests.traces.recorded import HEADER, K7_HEADER, following, k7

CLEAN = HEADER + "0,a,b,0.25\n30,a,b,0.5\n"


def recording(content):
    Path("trace").write_bytes(content if isinstance(content, bytes) else content.encode())
    return TraceFile.read(Path("trace")).recording


def courses(content):
    return {
        "".join(link): dict(zip(course.seconds.tolist(), course.values.tolist(), strict=True))
        for link, course in recording(content).courses().items()
    }


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN.encode(), mtime=0),
        "Büro, 2. Stock\r\n\r\nPDR;RX;TX;Time\r\n0,5;b;a;30\r\n\r\n0,25;b;a;0\r\n".encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "time (ms),src,dst,pdr (%)\n1000,a,b,25\n31000,a,b,50\n",
        "time_ms,src,dst,pdr (%)\n1700000000000,a,b,25%\n1700000030000,a,b,50%\n",
        "datetime,src,dst,pdr\n31/01/2024 23:59:45,a,b,0.25\n01/02/2024 00:00:15,a,b,0.5\n",
        "date,time,src,dst,pdr\n2024-01-31,23:59:45,a,b,0.25\n2024-02-01,00:00:15,a,b,0.5\n",
        "time,src,dst,rssi,pdr\n0,a,b,-80,0\n0,a,b,-70,0.5\n30,a,b,,0.5\n",
    ],
)
def test_tables_as_people_save_them(content):
    assert courses(content) == {"ab": {0: 0.25, 30: 0.5}}
    assert recording(content).seconds == 60


@pytest.mark.parametrize(("heading", "cell"), [("gain", -20), ("Gain (dB)", -20), ("gain_ratio", 0.01)])
def test_gains_are_in_decibels(heading, cell):
    assert courses(f"time,src,dst,{heading}\n0,a,b,{cell}\n") == {"ab": {0: -20}}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,0.5\n", "trace: expected a K7 file, or a table with the columns time"),
        (HEADER, "no row with a sender and a receiver"),
        (CLEAN + "60,a,b,90\n", "trace:4: column 'delivery': expected a number from 0 to 1"),
        (CLEAN + "60,a,b,\n", "trace:4: .*got nothing"),
        (CLEAN + "60,a,,1\n", "trace:4: .*expected an id"),
        (HEADER + "60,a,a,1\n", "no row with a sender and a receiver that differ"),
        (CLEAN + "soon,a,b,1\n", "trace:4: .*'soon'"),
        (HEADER + "1700000000000,a,b,1\n", "trace:2: .*milliseconds"),
        (HEADER + "23:59:00,a,b,1\n00:01:00,a,b,1\n", "trace:3: .*midnight"),
        (HEADER + "01/02/2024 10:00,a,b,1\n02/02/2024 10:00,a,b,1\n", "trace:2: .*day or the month"),
        ("datetime,src,dst,pdr\n45292.5,a,b,1\n", "trace:2: .*expected a date"),
        (HEADER + "45292.5,a,b,1\n", "trace:2: .*a spreadsheet's dates"),
        ("time (slots),src,dst,pdr\n0,a,b,1\n", "as the unit, got 'slots'"),
        ("time,src,dst,gain\n0,a,b,0.5\n", r"gain \(dB\).*gain \(ratio\)"),
        (k7((0, "a", "b", "wide", 1)), "trace:3: .*expected a channel's number"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(content, message):
    with pytest.raises(InputError, match=message):
        recording(content)


def test_a_row_from_a_node_to_itself_is_skipped_and_counted():
    assert courses(CLEAN + "60,a,a,1\n") == courses(CLEAN)
    assert recording(CLEAN + "60,a,a,1\n").left_out == ["1 row from a node to itself."]


def test_the_command_names_both_files_and_lines(command):
    Path("s.json").write_text(json.dumps(following(CLEAN + "60,a,b,high\n")))
    code, _, err = command("check", "s.json")
    assert code == 2
    assert "s.json:1: traces.lab.file:" in err and "lab.csv:4:" in err and "Traceback" not in err


def test_k7_averages_the_latest_sample_on_every_channel():
    text = k7((0, "a", "b", 11, 1), (2, "a", "b", 12, 0.5), (4, "a", "b", 11, 0.25), (0, "b", "a", 11, 0.5))
    assert courses(text) == {"ab": {0: 0.75, 240: 0.375}, "ba": {0: 0.25}}


def test_a_table_averages_only_the_channels_that_a_link_uses():
    assert courses("t,tx,rx,channel,pdr\n0,a,b,1,1\n0,b,a,6,0.5\n") == {"ab": {0: 1}, "ba": {0: 0.5}}


def test_k7_with_lists_of_channels_unknown_channels_and_summary_rows():
    text = k7(
        (0, "a", "b", "[11;12]", 1), (2, "a", "b", "[12]", 0.5), (4, "a", "b", "", 0.25), (5, "a", "", 11, 1)
    )
    assert courses(text.replace(",channel,", ",channels,")) == {"ab": {0: 1, 120: 0.75, 240: 0.25}}
    assert recording(text).left_out[0] == "1 row without a sender or a receiver."


def test_a_receiver_that_misses_a_round_heard_nothing_unless_the_file_lists_its_zeros():
    rows = [(minute, "a", "b", 11, 1) for minute in (0, 5, 10, 15)] + [(6, "a", "c", 11, 0.5)]
    assert courses(k7(*rows))["ac"] == {0: 0, 360: 0.5, 600: 0}
    assert courses(k7(*rows, (20, "a", "b", 11, 0)))["ac"] == {0: 0.5}


@pytest.mark.parametrize("seed", range(5))
def test_leaving_out_the_silences_and_shuffling_the_rows_changes_no_value(seed):
    rng = random.Random(seed)
    rows = [
        (2 * turn, sender, receiver, channel, 1 if receiver == "w" or turn == 3 else rng.choice([0, 0, 0.5]))
        for turn in range(8)
        for sender in "ab"
        for receiver in "wxy"
        for channel in (11, 12)
    ]
    heard = [row for row in rows if row[-1]]
    rng.shuffle(heard)
    full, sparse = courses(k7(*rows)), courses(k7(*heard))
    for link, course in full.items():
        for time, value in course.items():
            assert sparse[link][max(each for each in sparse[link] if each <= time)] == value


def test_a_copy_is_not_parsed_again_but_an_edit_is():
    Path("copy").write_text(CLEAN)
    assert recording(CLEAN) is TraceFile.read(Path("copy")).recording
    assert courses(CLEAN.replace("0.25", "0.75"))["ab"][0] == 0.75


def test_a_k7_file_of_summaries_alone_has_no_link():
    with pytest.raises(InputError, match="no row with a sender and a receiver"):
        recording(K7_HEADER + "2020-03-01 10:00:00,,,11,-70,1,100\n")


@pytest.mark.parametrize("unit", ["%", "percent", "per cent", "pct"])
def test_percentages_are_named_as_in_a_table_of_links(unit):
    assert courses(f"time,sender,receiver,delivery ({unit})\n0,a,b,1\n") == {"ab": {0: 0.01}}
