"""Text files as people, spreadsheets and other programs save them."""

import pytest

from streamgen import UsageError
from streamgen.inputs.text import lines

PLAIN = [(1, 2), (2, 3), (3, 1)]
TIMED = [(1, 2, 1_704_189_600_000), (2, 3, 1_705_145_400_000)]
NAMED = [("José", "Zoë"), ("Ann Lee", "José")]
SHEET = "Source,Target\nJosé,Zoë\nAnn Lee,José\n"

ORDINARY = {
    "spaces": ("1 2\n2 3\n3 1\n", PLAIN),
    "aligned": ("   1    2\n   2    3 \n   3\t1", PLAIN),
    "old Mac": ("1,2\r2,3\r3,1\r", PLAIN),
    "mixed line ends, blank lines": ("1,2\r\n\r\n2,3\n  \n3,1\r\n\x1a", PLAIN),
    "SNAP": ("# Directed graph\n# Nodes: 3 Edges: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t1\n", PLAIN),
    "SNAP, signed": ("# FromNodeId\tToNodeId\tSign\n1\t2\t-1\n2\t3\t1\n3\t1\t1\n", PLAIN),
    "SNAP, temporal": ("1 2 1704189600\n2 3 1705145400\n", TIMED),
    "SNAP, rated": ("1,2,-4,1704189600.0004\n2,3,10,1705145400\n", TIMED),
    "header in a comment": ("#time,to,from\n1704189600,2,1\n1705145400,3,2\n", TIMED),
    "KONECT": ("% asym positive\n% 2 3 3\n1 2\t1\t1704189600\n2 3  1 1705145400 \n", TIMED),
    "KONECT, heavy weights": ("% sym posweighted\n1 2 1704189600\n2 3 1705145400\n3 1 1705145400\n", PLAIN),
    "KONECT, bipartite": ("% bip unweighted\n1 1\n2 1\n2 2\n", [(1, 3), (2, 3), (2, 4)]),
    "Matrix Market": ("%%MatrixMarket matrix coordinate pattern general\n%\n3 3 3\n1 2\n2 3\n3 1\n", PLAIN),
    "NetworkX": ("1 2 {}\n2 3 {'weight': 1, 'kind': 'a b'}\n3 1 {'weight': 2}\n", PLAIN),
    "NumPy": ("1.000000000000000000e+00 2.000000000000000000e+00\n2e+00 3.0\n3 1\n", PLAIN),
    "pandas": (",source,target\n0,1,2\n1,2,3\n2,3,1\n", PLAIN),
    "pandas, other names": (",a,b\n0,1,2\n1,2,3\n2,3,1\n", PLAIN),
    "R": ('"from" "to"\n"1" 1 2\n"2" 2 3\n"3" 3 1\n', PLAIN),
    "Gephi": ("Id,Source,Target,Type,Weight\n0,1,2,Directed,1\n1,2,3,Directed,1\n2,3,1,Directed,1\n", PLAIN),
    "Neo4j": (":START_ID,:END_ID,:TYPE\n1,2,A\n2,3,A\n3,1,A\n", PLAIN),
    "arrows": ("1 -> 2\n2 -> 3\n3 -> 1\n", PLAIN),
    "comments among rows": ("1 2 # first\n#2 9\n  % aside\n2 3\n3 1\n", PLAIN),
    "code fence": ("```csv\nsrc,dst\n1,2\n2,3\n3,1\n```\n", PLAIN),
    "joined files": ("\ufeffsrc,dst\n1,2\n\ufeffsrc,dst\n2,3\n3,1\n", PLAIN),
    "joined files, other names": ("a,b\n1,2\na,b\n2,3\n3,1\n", PLAIN),
    "title": ("Calls from A to B,,\n,,\nRows,3,\nFROM ,TO ,Note\n1,2,\n2,3,x\n3,1\n,,\n", PLAIN),
    "title, no header": ("My graph of calls\n1,2\n2,3\n3,1\n", PLAIN),
    "sep line": ("sep=;\nvon;nach;Gewicht\n1;2;1,5\n2;3;2,5\n3;1;0,5\n", PLAIN),
    "decimal commas": ("1 2 1,5\n2 3 2,5\n3 1 0,5\n", PLAIN),
    "semicolons in a cell": ("1,2,a;b\n2,3,c;d\n3,1,e;f\n", PLAIN),
    "pipes": ("1|2\n2|3\n3|1\n", PLAIN),
    "trailing separator": ("1,2,\n2,3,\n3,1,\n", PLAIN),
    "some labels": ("1,2,\n2,3,x\n3,1,\n", PLAIN),
    "padded quotes": ('"src", "dst"\n"1", "2"\n"2", "3"\n "3", "1"\n', PLAIN),
    "note over two lines": ('src,dst,note\n1,2,"a\n# b\n4,5,c"\n2,3,\n3,1,"5"" disk"\n', PLAIN),
    "thousands": ('src,dst\n"1,234",2\n2,１２\n', [(1234, 2), (2, 12)]),
    "negative and huge": (f"-1 {2**63 - 1}\n", [(-1, 2**63 - 1)]),
    "beyond 64 bits": (f"1 {2**64}\n2 1\n3 1\n", [("1", str(2**64)), ("2", "1"), ("3", "1")]),
    "leading zeros": ("007 7\n7 8\n8 9\n", [("007", "7"), ("7", "8"), ("8", "9")]),
    "hexadecimal": ("0x1f 0x20\n", [("0x1f", "0x20")]),
    "users and items": ("1,tea\n2,jam\n", [("1", "tea"), ("2", "jam")]),
    "words": ("ann bo\nbo cy\n", [("ann", "bo"), ("bo", "cy")]),
    "numbered words": ("n1 n2\nn3 n4\n", [("n1", "n2"), ("n3", "n4")]),
    "words under node1": ("node1,node2\nann,bo\n", [("ann", "bo")]),
    "usual names as words": ("a b\nb c\nfrom to\n", [("a", "b"), ("b", "c"), ("from", "to")]),
    "an interval": ("u,v,start,end\n1,2,1704189600,1704189700\n2,3,1705145400,1705145500\n", TIMED),
    "one trailing separator": ("1,2\n2,3,\n3,1\n", PLAIN),
    "hashtags": ("# tags\n#tea,ann\nbo,#jam\n#jam,cy\n", [("#tea", "ann"), ("bo", "#jam"), ("#jam", "cy")]),
    "a node called source": ("source,target\nsource,a\na,target\n", [("source", "a"), ("a", "target")]),
    "RDF-like names": ("<a>\t<b>\n<b>\t<c>\n", [("<a>", "<b>"), ("<b>", "<c>")]),
    "UTF-8 with a mark": (SHEET.encode("utf-8-sig"), NAMED),
    "UTF-16 with tabs": (SHEET.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"), NAMED),
    "UTF-16 with no mark": (SHEET.encode("utf-16-be"), NAMED),
    "Windows-1252": (SHEET.encode("cp1252"), NAMED),
    "one stray byte": (SHEET.encode().replace("é".encode(), b"\xe9", 1), NAMED),
    "decomposed accents": (SHEET.replace("é", "e\u0301", 1), NAMED),
    "unusual names, time first": ("when,who,whom\n2024-01-02 10:00,1,2\n2024-01-13 11:30,2,3\n", TIMED),
    "no names, time first": ("2024-01-02 10:00:00 1 2\n2024-01-13 11:30:00 2 3\n", TIMED),
    "date and time apart": ("From,To,Date,Time\n1,2,1/2/2024,10:00 AM\n2,3,1/13/2024,11:30 AM\n", TIMED),
    "date and time apart, unnamed": ("1 2 2024-01-02 10:00:00\n2 3 2024-01-13 11:30:00\n", TIMED),
    "time, then a label": ("1,2,1704189600,call\n2,3,1705145400,text\n", TIMED),
    "a duration is no time": ("src,dst,travel_time\n1,2,5\n2,3,7\n3,1,2\n", PLAIN),
    "another id": ("id,src,dst,ts\na7,1,2,1704189600\nb9,2,3,1705145400\n", TIMED),
    "JSON Lines": ('{"to":2,"from":1,"t":"2024-01-02T10:00Z"}\n\n{"from":"2","to":3.0,"t":"2024-01-13 11:30"}', TIMED),
    "JSON array": ('// edges\n[\n {"src": 1,\n  "dst": 2},\n {"src":2,"dst":3},{"src":3,"dst":1},\n]', PLAIN),
    "JSON, long ids": (f'{{"src":{2**60 + 1},"dst":1.0}}\n', [(2**60 + 1, 1)]),
}  # fmt: skip

BAD = {
    "empty": ("", "no edges"),
    "only comments": ("# nothing\n", "no edges"),
    "only a header": ("src,dst\n", "no edges"),
    "one column": ("1\n2\n", "line 1: expected 2"),
    "short row": ("1 2 5\n2 3\n3 1 5\n", "line 2: '2 3' has 2 columns"),
    "short first row": ("1 2\n2 3 5\n3 1 5\n", "line 1: '1 2' has 2 columns"),
    "bare comma in a name": ("from,to\nann,bo\nSmith, Cy,ann\nbo,ann\n", "line 3: .* has 3 columns"),
    "bare comma, empty last cell": ("from,to,note\na,b,\nSmith, Cy,a,\nb,a,\n", "line 3: .* has 4 columns"),
    "too few names": ("src,dst\n5,6,7\n8,9,1\n", "line 2: .* has 3 columns"),
    "tuples": ("(1, 2)\n(2, 3)\n", "list of pairs"),
    "empty node": ("src,dst\n1,2\n\n# aside\n,3\n", "line 5: src is empty"),
    "error cell": ("src,dst\n1,2\n#N/A,3\n", "line 3: src is '#N/A'"),
    "error cell among names": ("src,dst\na,b\nb,#REF!\n", "line 3: dst is '#REF!'"),
    "NaN": ("1,2\n2,NaN\n3,1\n", "line 2: dst is 'NaN'"),
    "totals": ("src,dst\n1,2\n2,3\nTotal,5\n", "line 4: src is 'Total'.*--text-ids"),
    "fraction": ("1,2\n2,3.5\n3,1\n", "line 2: dst is '3.5'"),
    "shortened id": ("1,2\n1.23457E+11,3\n", "line 2: .*lost its last digits"),
    "no source": ("dst,ts,id\n1,2,3\n", "cannot tell the source"),
    "two sources": ("src,dst,src\n1,2,3\n", "two columns are named 'src'"),
    "open quote": ('src,dst\na,b\n"c,d\ne,f\n', "line 3: a quote opens"),
    "bad op": ("src,dst,op\n1,2,add\n1,2,drop\n", "line 3: op is 'drop'"),
    "bad id": ("src,dst,ts,id\n1,2,3,0\n1,2,3,x\n", "line 3: id is 'x'"),
    "cut JSON": ('{"src":1,"dst":2}\n{"src":2,"dst":', "line 2: the input ends inside"),
    "broken JSON": ('{"src":1,"dst":2}\n{"src":2,"dst"\n{"src":2,"dst":3}\n', "line 2: .* is no JSON record"),
    "null": ('{"src":1,"dst":2}\n{"src":null,"dst":3}\n', "line 2: src is empty"),
    "missing key": ('{"src":1,"dst":2}\n{"src":3}\n', "line 2: dst is empty"),
    "nested JSON": ('{"from":{"id":1},"to":{"id":2}}', "line 1: 'from' holds"),
    "JSON pairs": ("[[1,2],[2,3]]\n", "JSON"),
    "GraphML": ('<?xml version="1.0"?>\n<graphml>\n', "XML"),
    "Pajek": ('*Vertices 2\n1 "a"\n2 "b"\n', "Pajek"),
    "DOT": ("digraph G {\na -> b\n}\n", "DOT"),
    "binary": (bytes(range(256)) * 4, "not text"),
    "old workbook": (b"\xd0\xcf\x11\xe0" + bytes(100), "save its sheet as CSV"),
}


@pytest.mark.parametrize(("content", "expected"), ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_is_read_with_no_flags(read, content, expected):
    assert read(content) == expected


@pytest.mark.parametrize(("content", "message"), BAD.values(), ids=BAD)
def test_a_bad_file_is_refused_with_its_line(read, content, message):
    with pytest.raises(UsageError, match=f"^input: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("9,2,1\n9,3,2\n9,1,3\n", {"columns": "_,dst,src"}, PLAIN),
        ("x,Called By,y\n2,1,0\n3,2,0\n1,3,0\n", {"columns": "src=called by,dst=1"}, PLAIN),
        ("who,whom\nann,bo\n", {"columns": "src=who,dst=whom"}, [("ann", "bo")]),
        ("1 2 5\n", {"columns": "src,dst,ts"}, [(1, 2, 5000)]),
        ("1 2 5\n", {"time_unit": "ms"}, [(1, 2, 5)]),
        ("src,dst,ts\n1,2,never\n", {"columns": "src,dst"}, [(1, 2)]),
        ("a;b c;d\n", {"separator": "space"}, [("a;b", "c;d")]),
        ("1,2\n2,3\nx,1\n", {"text_ids": True}, [("1", "2"), ("2", "3"), ("x", "1")]),
        ("表|ポ\n".encode("shift_jis"), {"encoding": "shift_jis"}, [("表", "ポ")]),
    ],
)
def test_options_settle_what_is_ambiguous(read, content, options, expected):
    assert read(content, **options) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "src"}, "at least src and dst"),
        ({"columns": "src,dst,src"}, "src is given twice"),
        ({"columns": "src=0,dst=1"}, "count from 1"),
        ({"columns": "src=a,dst"}, "ROLE=COLUMN"),
        ({"columns": "src=1,dst=1"}, "two roles"),
        ({"columns": "src,dst,ts"}, "only 2"),
        ({"columns": "src=from,dst=nach"}, "no column is named 'nach'; the columns are from, to"),
        ({"encoding": "zlib"}, "expected a text encoding"),
        ({"encoding": "utf-8"}, "line 2 is not valid utf-8"),
        ({"encoding": "ascii"}, "line 2 is not valid ascii"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, options, message):
    with pytest.raises(UsageError, match=message):
        read(b"from,to\n\xe9,b\n", **options)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("1,2,4,1704189600\n", "src is column 1, dst is column 2, and the time is column 4"),
        ("1,2,4,1704189600\n", "times are seconds since 1970, so the first is 2024-01-02T10:00:00.000Z"),
        ("1 2 1704189600 7\n", "and the time is column 3"),
        ("1 2 7\n", "no time; column 3 is taken for a weight"),
        ("Calls\nfrom,to\n1,2\n", "skipped line 1, from 'Calls', as a title"),
        ("1 2\n#2 3\n3 4\n", "among the rows: 1, from line 2"),
        (SHEET.encode("cp1252"), "line 2 is not UTF-8"),
        ("from,to\na,null\n", "line 2: dst is 'null', which is taken as a node's name"),
        ('from,to\n"a,b\nc",d\n', "line 2: src is 'a,b\\nc', with a line break"),
    ],
)
def test_what_was_assumed_is_said(read, caplog, content, notice):
    read(content)
    assert notice in caplog.text


@pytest.mark.parametrize("row", ["{n},{m}\r\n", '{{"src":{n},\n"dst":{m}}}\n', '{n},{m},"a\nb"\n'])
def test_lines_are_counted_across_blocks(read, monkeypatch, row):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 251)
    good = "".join(row.format(n=n, m=n + 1) for n in range(500))
    assert read(good) == [(n, n + 1) for n in range(500)]
    with pytest.raises(UsageError, match=f"line {good.count(chr(10)) + 1}: dst is '1.5'"):
        read(good + row.format(n=1, m=1.5) + good)


def test_one_late_name_makes_every_id_text(read, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 251)
    rows = [(str(n), str(n + 1)) for n in range(500)] + [("007", "7")]
    assert read("".join(f"{src} {dst}\n" for src, dst in rows)) == rows
