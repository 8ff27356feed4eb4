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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_way_of_saving_gives_the_same_text(read, encoding, ending, pack):
    assert read(pack(TEXT.replace("\n", ending).encode(encoding))) == TEXT


def test_any_language_stays_as_it_is_in_utf_8(read):
    text = "Łódź 東京 ☃ Ã©"
    assert read(text.encode()) == text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x" * 1001, "larger than the limit"),
        (gzip.compress(b"x" * 100_000, mtime=0), "once decompressed"),
        (gzip.compress(b"abc" * 100, mtime=0)[:-9], "damaged gzip"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (b"one line\n\x01\x02", ":2: not text"),
        (TEXT.encode("utf-16-le"), ":1: not text.*save it as UTF-8"),
    ],
    ids=range(6),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, max_bytes=1000)
