from dwcnc.text import listed, printable


def test_a_long_list_counts_its_rest():
    assert listed("abc", 3) == "a, b, c"
    assert listed(map(str, range(1003)), 2, "; ") == "0; 1 and 1,001 more"


def test_only_what_cannot_be_printed_is_spelt_out():
    assert printable("caf\xe9\n\x1b") == "caf\xe9\\n\\x1b"
