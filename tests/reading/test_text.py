import gzip

import pytest

from dwcnc import InputError
from dwcnc.formats.text import read_text

TEXT = "id,x\nsüd €,1\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **limits):
        (tmp_path / "file").write_bytes(content)
        return read_text(tmp_path / "file", **limits)

    return read


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_way_of_saving_gives_the_same_text(read, encoding, ending, pack):
    assert read(pack(TEXT.replace("\n", ending).encode(encoding))) == TEXT


def test_xml_may_declare_its_encoding(read):
    text = '<?xml version="1.0" encoding="ISO-8859-2"?><a>Łódź</a>'
    assert read(text.encode("iso-8859-2")) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x" * 1001, "larger than the limit"),
        (gzip.compress(b"x" * 100_000, mtime=0), "once decompressed"),
        (gzip.compress(b"abc" * 100, mtime=0)[:-9], "damaged gzip"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (b"one line\n\x01\x02", ":2: not text"),
        ("é\n".encode() + "é\n".encode("cp1252"), ":2: partly UTF-8"),
        (b"a\n\x81", ":2: not UTF-8, UTF-16 or Windows-1252"),
    ],
    ids=range(7),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, max_bytes=1000)
