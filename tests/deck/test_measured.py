"""Measured curves, as laboratories save them."""

from pathlib import Path

import pytest

from ifsim.deck.fit.measured import read_measured
from ifsim.deck.language.problems import Mistake, Problems

CURVE = [[0, 0.05, 0.125, 1.5], [0, 1240.5, 980, -3]]


def read(text, encoding="utf-8"):
    Path("lab.csv").write_bytes(text.encode(encoding))
    return read_measured(Path("lab.csv"), problems := Problems()).tolist(), problems.warning_texts()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0,0\n0.05,1240.5\n0.125,980\n1.5,-3",
        "Prüfung 3;;\r\nBreite;100;mm\r\n\r\nWeg;Kraft\r\nµm;N\r\n"
        "0;0\r\n0,05;1.240,5\r\n;\r\n0,125;980\r\n1,5;-3\r\n\r\nEnde\r\n",
        "sep=\t\nw\tF\n0\t0\n5,0E-2\t1 240,5\n0,125\t980\n1,5\t-3\n",
        "# w F\n  0.0   0.0\n  0.05  1.2405d3\n 0.125 980\n 1.5 -3\n",
        "0 0\n0,05 1240,5\n0,125 980\n1,5 -3\n",
        'w,F\n"0","0"\n"0,05","1240,5"\n"0,125","980"\n"1,5","-3"\n',
        'date,w,F,note\n1.2.2024,0,0,\n1.2.2024,0.05,"1,240.5","a\nb"\n1.2.2024,0.125,980,7\n1.2.2024,1.5,-3,\n',
    ],
)
def test_a_file_is_read_as_it_was_meant(text, encoding):
    assert read(text, encoding) == (CURVE, [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("0,0\n0.05,1240.5\n0.1,\n0.125,980\n1.5,-3\n", "lab.csv:3: left out: 1 line"),
        ("NaN,1\n0,0\n0.05,1240.5\n0.125,980\n1.5,-3\n", "lab.csv:1: left out: 1 line"),
        ("b;h\n100;50\nw;F\n0;0\n0.05;1240.5\n0.125;980\n1.5;-3\n", "lab.csv:2: these numbers stand above"),
    ],
)
def test_what_is_left_out_is_named(text, warning):
    curve, (found,) = read(text)
    assert curve == CURVE and found.startswith(warning)


@pytest.mark.parametrize(
    ("text", "warning"),
    [("0;0\n1;1,200\n2;900\n", "read as a decimal"), ("1;0;0\n2;0.1;5\n3;0.2;7\n", "count the rows")],
)
def test_a_doubtful_reading_is_warned_of(text, warning):
    assert warning in read(text)[1][0]


@pytest.mark.parametrize(
    ("text", "message", "line"),
    [
        ("w;F\n0;0\n0,1;#WERT!\n0,2;5\n0,3;4\n", "'#WERT!' is no number", 3),
        ("w;F\n0;0\n0,1;3\n#N/A;4\n0,2;5\n0,3;4\n", "'#N/A' is no number", 4),
        ("0;0\n0,1;3\n0.2;5\n", "decimal points and decimal commas are mixed", 3),
        ("w,F\n0,0\n0,1,523,4\n0,2,600\n", "save the file with semicolons", 3),
        ("0,1\n1,1\n2,1\n", "second column of numbers is 1 on all lines", 1),
        ("0,1\n1,1e99\n2,1\n", "past the limit", 2),
        ("0,1\n1,2\n", "needs at least 3", None),
        ("w\n1\n2\n3\n", "no two columns of numbers", None),
        ("PK\x03\x04\0 some workbook", "save the curve as CSV", None),
    ],
)
def test_a_wrong_file_is_refused(text, message, line):
    with pytest.raises(Mistake, match=message) as caught:
        read(text)
    assert (caught.value.place and caught.value.place.line) == line
