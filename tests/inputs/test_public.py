"""Small look-alikes of public edge lists, with invented values."""

import re
import shlex
from datetime import UTC, datetime

import pytest

from streamgen import UsageError
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges

T = 1_650_000_000
RING = [(1, 2), (2, 3), (3, 1)]
MANY = [(n % 13, (5 * n + 1) % 11) for n in range(20)]
CLIQUE = [(s, d) for s in range(12) for d in range(12) if s != d]
NAMES = [("ann", "bo"), ("bo", "cy"), ("cy", "ann")]


def at(*parts):
    return int(datetime(*parts, tzinfo=UTC).timestamp() * 1000)


def timed(edges, *seconds):
    return [(*edge, 1000 * each) for edge, each in zip(edges, seconds or range(T, T + 3), strict=True)]


def lines(pattern, edges=RING, header=""):
    """A row for each edge, from its ends s and d, its number n and its time t."""
    rows = [pattern.format(s=s, d=d, n=n, t=T + n) for n, (s, d) in enumerate(edges)]
    return "".join(f"{row}\n" for row in [header] * bool(header) + rows)


READ = {
    "SocioPatterns": (lines("{t}\t7{s}\t7{d}\tMP\tPC"), timed([(71, 72), (72, 73), (73, 71)])),
    "time between the ends": (lines("{s} {t} {d}"), timed(RING)),
    "time in the fifth column": (lines("{s},{d},a,0.5,{t}"), timed(RING)),
    "time, then a weight": (lines("{s} {d} {t} 4"), timed(RING)),
    "fractions first": (lines("0.{n}5,{s},{d}", NAMES), NAMES),
    "phone numbers": (
        lines("212555000{s} 212555000{d} {t} 6{n} 9"),
        timed([(2125550000 + s, 2125550000 + d) for s, d in RING]),
    ),
    "IBM AML": (
        "Timestamp,From Bank,Account,To Bank,Account,Amount Paid\n"
        "2022/09/01 00:08,11,8A1,12,8B2,3.5\n2022/09/01 00:09,12,8B2,11,8C3,7.25\n2022/09/01 00:10,11,8C3,11,8A1,1.5\n",
        [
            ("8A1", "8B2", at(2022, 9, 1, 0, 8)),
            ("8B2", "8C3", at(2022, 9, 1, 0, 9)),
            ("8C3", "8A1", at(2022, 9, 1, 0, 10)),
        ],
    ),
    "a ledger that begins with loops": (
        "From Bank,Account,To Bank,Account\n"
        + "".join(f"9{n % 4},A{n},9{n % 4},A{n}\n" for n in range(20))
        + "90,A0,91,A1\n",
        [*((f"A{n}", f"A{n}") for n in range(20)), ("A0", "A1")],
    ),
    "PaySim": (
        lines(
            "PAYMENT,9.{n}5,C{s},1.5,M{d},0.0",
            header="type,amount,nameOrig,oldbalanceOrg,nameDest,oldbalanceDest",
        ),
        [(f"C{s}", f"M{d}") for s, d in RING],
    ),
    "AMLSim": (
        lines(
            "1{n},{s},{d},TRANSFER,5.5",
            header="TX_ID,SENDER_ACCOUNT_ID,RECEIVER_ACCOUNT_ID,TX_TYPE,TX_AMOUNT",
        ),
        RING,
    ),
    "a transaction's id first": (
        lines("50{n},{s},{d},WIRE", header="TXN_ID,ACCOUNT_ID,COUNTER_PARTY_ACCOUNT_NUM,KIND"),
        RING,
    ),
    "Elliptic": (
        lines("23042598{s},23042598{d}", header="txId1,txId2"),
        [(230425980 + s, 230425980 + d) for s, d in RING],
    ),
    "Ethereum": (
        lines("0xf{n},15{n},{s},{d},{t}", NAMES, "hash,block_number,from_address,to_address,block_timestamp"),
        timed(NAMES),
    ),
    "bike trips": (
        lines(
            "R{n},2022-04-15 05:20:0{n},Quay {s},{s},Quay {d},{d},41.{s}",
            header="ride_id,started_at,start_station_name,start_station_id,end_station_name,end_station_id,start_lat",
        ),
        timed(RING),
    ),
    "flows": (
        lines("{t},10.0.0.{s},5{n}01,10.0.0.{d},443", header="ts,src_ip,src_port,dst_ip,dst_port"),
        timed([(f"10.0.0.{s}", f"10.0.0.{d}") for s, d in RING]),
    ),
    "Reddit": (lines("{s}\t{d}\tp{n}", NAMES, "SOURCE_SUBREDDIT\tTARGET_SUBREDDIT\tPOST_ID"), NAMES),
    "the payee first": (lines("{d},{s}", NAMES, "payee,payer"), NAMES),
    "STRING": (
        lines("9606.P{s} 9606.P{d} 49{n}", header="protein1 protein2 combined_score"),
        [(f"9606.P{s}", f"9606.P{d}") for s, d in RING],
    ),
    "debits and credits": (lines("{d},{s}", header="credit_account,debit_account"), RING),
    "a and b": (lines("{s},{d}", header="a_id,b_id"), RING),
    "triples of numbers": (lines("{s},{n},{d}", header="head,relation,tail"), RING),
    "an index as a node": (lines("{s},{d},0.5", header="idx,nbr,w"), RING),
    "pandas, with no names": (lines("{n},{s},{d}", header=",0,1"), RING),
    "TGB": (lines("{t},{s},{d},0.5", header="day,src,dst,weight"), timed(RING)),
    "a trip's end before its start": (
        lines(
            "2022-04-15 06:00:00,{d},2022-04-15 05:20:0{n},{s}",
            header="End Date,EndStation Id,Start Date,StartStation Id",
        ),
        timed(RING),
    ),
    "taxis": (lines("2,{t},{s},{d}", header="VendorID,pickup_time,PULocationID,DOLocationID"), timed(RING)),
    "flows with a start and an end": (
        lines("2 eni-{n} {s} {d} {t} {t}", NAMES, "version interface-id srcaddr dstaddr start end"),
        timed(NAMES),
    ),
    "Zeek": (
        lines("{t}\tC{n}\t{s}\t{d}", NAMES, "#path\tconn\n#fields\tts\tuid\tid.orig_h\tid.resp_h"),
        timed(NAMES),
    ),
    "a header in a comment": (
        lines("{t},{s},{d},-7{n}", header="# timestamp,user_a,user_b,rssi"),
        timed(RING),
    ),
    "lengths of roads": (
        "".join(f"{s} {d} {500 + 3571 * n % 8000}\n" for n, (s, d) in enumerate(MANY * 3)),
        MANY * 3,
    ),
    "one kind, since it has no loops": (lines("{s},{d}", CLIQUE, "user_id,target_id"), CLIQUE),
    "s and t": (lines("{s},{d},0.5", header="s,t,w"), RING),
    "friends": (lines("{s},{d}", header="user_id,friend_id"), RING),
    "managers": (lines("{s},{d}", header="employee_id,manager_id"), RING),
    "a time under any name": (lines("{s},{d},{t}", header="von,nach,zeit"), timed(RING)),
    "Neo4j": (lines("{s},{n},{d}", header=":START_ID(Cell),weight:int,:END_ID(Cell)"), RING),
    "Neo4j, two id spaces": (
        lines("{s},ok,{d}", header=":START_ID(Fan),note,:END_ID(Band)"),
        [(1, 5), (2, 6), (3, 4)],
    ),
    "LDBC": (
        lines("{s}|{d}|2012010210150000{n}", header="Person.id|Person.id|creationDate"),
        [(*edge, at(2012, 1, 2, 10, 15) + n) for n, edge in enumerate(RING)],
    ),
    "LDBC, two kinds": (lines("{s}|{d}", header="Person.id|Post.id"), [(1, 5), (2, 6), (3, 4)]),
    "MovieLens": (
        lines("{s},{d},3.5,{t}", header="userId,movieId,rating,timestamp"),
        timed([(1, 5), (2, 6), (3, 4)]),
    ),
    "two kinds, apart already": (
        lines("{s},90{d}", header="user_id,item_id"),
        [(1, 902), (2, 903), (3, 901)],
    ),
    "MovieLens 1M": (lines("{s}::6{d}::5::{t}"), timed([(1, 62), (2, 63), (3, 61)])),
    "JODIE": (
        lines(
            "{s},{d},{t}.0,0,0.1,0.2,0.3",
            header="user_id,item_id,timestamp,state_label,comma_separated_list_of_features",
        ),
        timed([(1, 5), (2, 6), (3, 4)]),
    ),
    "flights": (
        lines("2022,4,1{n},{s},{d}", NAMES, "YEAR,MONTH,DAY_OF_MONTH,ORIGIN,DEST"),
        [(*edge, at(2022, 4, 10 + n)) for n, edge in enumerate(NAMES)],
    ),
    "every part of a time": (
        "from,to,year,month,day,hour,minute\n1,2,2022,4,15,5,7\n",
        [(1, 2, at(2022, 4, 15, 5, 7))],
    ),
    "parts and a clock": (
        "from,to,Year,Month,Day,Time\n1,2,2022,4,15,05:07\n",
        [(1, 2, at(2022, 4, 15, 5, 7))],
    ),
    "a year": ("citing,cited,year\n1,2,1999\n", [(1, 2, at(1999, 1, 1))]),
    "Enron": (
        'From,To,Date\na,b,"Fri, 4 May 2001 13:51:00 -0700 (PDT)"\n',
        [("a", "b", at(2001, 5, 4, 20, 51))],
    ),
    "NetworkX, names": (lines("{s} {d} {{'weight': 1, 'tags': ['a', 'b']}}", NAMES), NAMES),
    "NetworkX, times": (lines("{s} {d} {{'note': \"it's {{x}}, y\", 'time': np.int64({t})}}"), timed(RING)),
    "NetworkX, commas": (lines("{s},{d},{{'weight': 1, 'time': {t}}}"), timed(RING)),
    "Network Repository": ("%MatrixMarket matrix coordinate pattern symmetric\n7 7 3\n1 2\n2 3\n3 1\n", RING),
    "Matrix Market, no size": ("%%MatrixMarket matrix coordinate pattern general\n1 2\n2 3\n3 1\n", RING),
    "Matrix Market, oblong": (
        "%%MatrixMarket matrix coordinate real general\n2 3 2\n1 1 0.5\n2 3 1.5\n",
        [(1, 3), (2, 5)],
    ),
    "DIMACS": ("c roads\np sp 3 3\nc arcs\na 1 2 9000\na 2 3 15\na 3 1 4\n", RING),
    "DIMACS, colouring": ("p edge 3 3\ne 1 2\ne 2 3\ne 3 1\n", RING),
    "DIMACS, flow": ("p max 3 3\nn 1 s\nn 3 t\na 1 2 5\na 2 3 5\na 3 1 5\n", RING),
    "PACE": ("p tw 3 3\n1 2\n2 3\n3 1\n", RING),
    "METIS": ("% a mesh\n5 4\n2 3\n1 3 5\n1 2\n\n2\n", [(1, 2), (1, 3), (2, 3), (2, 5)]),
    "METIS, a ring": ("3 3\n2 3\n1 3\n1 2\n", [(1, 2), (1, 3), (2, 3)]),
    "METIS, weights": ("3 2 011\n7 2 40\n8 1 40 3 50\n9 2 50\n", [(1, 2), (2, 3)]),
    "node-link": (
        '{"directed":true,"graph":{},"nodes":[{"id":1}],\n"edges":[{"source":1,"target":2,"key":0}]}',
        [(1, 2)],
    ),
    "Cytoscape": ('{"elements":{"edges":[{"data":{"id":"e","source":"a","target":"b"}}]}}', [("a", "b")]),
    "a small weighted triangle": ("0 1 2\n1 2 3\n2 0 5\n", [(0, 1), (1, 2), (2, 0)]),
    "a star": ("".join(f"0 {n} 1\n" for n in range(1, 30)), [(0, n) for n in range(1, 30)]),
    "a tree": ("".join(f"{n} {n // 2} {n % 3}\n" for n in range(1, 30)), [(n, n // 2) for n in range(1, 30)]),
}

# With the edges that the offered --columns gives.
OFFERED = {
    "a shop's events": (
        lines("{s},view,{d}", MANY, "visitorid,event,itemid"),
        [(visitor, item + 13) for visitor, item in MANY],
    ),
    "an id that is a node": (lines("{s},{d},0.{n}5", MANY, "id,knows,strength"), MANY),
    "actions, numbered": (lines("{n},{s},{d}", MANY * 3, "ACTION,LEARNER,ACTIVITY"), MANY * 3),
    "OpenFlights": (
        "Z1,77,AAA,1,BBB,2,,0,E1\nZ1,77,BBB,2,CCC,3,,0,E1\nQ4,78,CCC,3,AAA,1,Y,0,E2\n",
        [("AAA", "BBB"), ("BBB", "CCC"), ("CCC", "AAA")],
    ),
    "steps named start and end": (
        lines("9{n},{s},{d},{n},{n}", header="TXN_ID,ACCOUNT_ID,COUNTER_PARTY,start,end"),
        RING,
    ),
    "triples": (lines("{s}\tr{n}\t{d}", NAMES), NAMES),
    "a weight between the ends": (lines("50{s},{n},50{d}"), [(500 + s, 500 + d) for s, d in RING]),
    "names that a shell would split": (
        lines("x{n},{s},{d},{t}", NAMES, "the ref,who's,other one,time"),
        timed(NAMES),
    ),
}

DOUBTFUL = {
    "a table of staff": (
        "id,surname,manager_id\n1,Ode,2\n2,Poe,3\n",
        [("Ode", "2"), ("Poe", "3")],
        "src=id,dst=manager_id",
    ),
    "usual names for something else": (
        lines("web,inbox,{s},{d}", MANY, "source,target,sender_id,receiver_id"),
        [("web", "inbox")] * 20,
        "src=sender_id,dst=receiver_id",
    ),
    "steps in the range of the nodes": (
        "".join(f"{n // 3} {7 * n % 31} {11 * n % 29}\n" for n in range(90)),
        [(n // 3, 7 * n % 31) for n in range(90)],
        "src=2,dst=3",
    ),
    "a few ratings": (
        "".join(f"{1 + n // 4}::{1 + 17 * n % 50}::{1 + n % 5}::{T + n}\n" for n in range(12)),
        [(1 + n // 4, 1 + 17 * n % 50, 1000 * (T + n)) for n in range(12)],
        "--bipartite",
    ),
    "large amounts": (
        "1 2 200000000\n2 3 90000000000\n3 1 500000000\n",
        timed(RING, 2 * 10**8, 9 * 10**10, 5 * 10**8),
        "like an amount",
    ),
    "small times": ("1 2 0\n2 3 7000\n3 1 800\n", RING, "ts=3 --time-unit s"),
    "years, no header": ("1 2 1999\n2 3 1998\n3 1 2004\n", RING, "ts=3 --time-unit year"),
    "steps": (lines("{n},{s},{d}", header="step,from,to"), RING, "ts=step --time-unit s"),
    "years": (
        "from,to,Timestamp\n1,2,1987\n2,3,2004\n",
        [(1, 2, at(1987, 1, 1)), (2, 3, at(2004, 1, 1))],
        "--time-unit year",
    ),
    "day numbers": (
        "from,to,time\n1,2,44666.25\n2,3,44666.333333\n",
        [(1, 2, at(2022, 4, 15, 6)), (2, 3, at(2022, 4, 15, 8))],
        "--time-unit excel",
    ),
    "all in 1970": ("1 2 1 5\n2 3 1 6\n3 1 1 7\n", timed(RING, 5, 6, 7), "--time-unit"),
    "an unknown way to write a time": (
        lines("{s},{d},2022 wk 1{n}", header="from,to,created_at"),
        RING,
        "--time-format",
    ),
    "all loops": ("1 1\n2 2\n", [(1, 1), (2, 2)], "nearly every edge a loop"),
    "perhaps two kinds": (lines("{s},{d}", header="wasp_id,plant_id"), RING, "--bipartite"),
    "a line of sizes": ("9 4\n1 2\n2 3\n3 1\n3 4\n", [(9, 4), *RING, (3, 4)], "may be the size of the graph"),
    "a header of unknown words": (
        lines("u{s},u{d}", header="foo,bar"),
        [("foo", "bar"), *((f"u{s}", f"u{d}") for s, d in RING)],
        "If it is a header",
    ),
    "a cut matrix": (
        "%%MatrixMarket matrix coordinate pattern general\n3 3 4\n1 2\n2 3\n3 1\n",
        RING,
        "has 4 edges, but has 3",
    ),
    "a cut DIMACS file": ("p sp 3 4\na 1 2 1\na 2 3 1\na 3 1 1\n", RING, "has 4 edges, but has 3"),
}

MATRICES = {
    "bare": "0 1 1 0\n0 0 1 0\n1 0 0 1\n0 0 0 0\n",
    "weighted": "0,2.5,0\n2.5,0,7\n0,7,0\n",
    "labelled": ";A;B;C\nA;0;1;0\nB;1;0;4\nC;0;1;0\n",
    "labelled by pandas": ",0,1,2\n0,0,1,0\n1,1,0,4\n2,0,1,0\n",
    "labelled by R": "A B\nA 0 1\nB 1 0\n",
    "large": "".join(
        " ".join("01"[(row + column) % 7 == 1] for column in range(520)) + "\n" for row in range(520)
    ),
}


@pytest.mark.parametrize(("content", "expected"), READ.values(), ids=READ)
def test_it_is_read_with_no_flag_and_no_warning(read, warnings, content, expected):
    assert read(content) == expected
    assert not warnings()


@pytest.mark.parametrize(("content", "expected"), OFFERED.values(), ids=OFFERED)
def test_a_refusal_shows_the_first_rows_and_the_columns_to_paste(read, warnings, content, expected):
    with pytest.raises(UsageError, match="cannot tell the source and the target") as refusal:
        read(content)
    assert ",".join(re.split("[,\t]", content.splitlines()[1])) in str(refusal.value)
    (columns,) = shlex.split(str(refusal.value).rpartition("--columns")[2])
    assert read(content, columns=columns) == expected
    assert not warnings()


@pytest.mark.parametrize(("content", "expected", "way_out"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_guess_that_remains_is_a_warning(read, warnings, content, expected, way_out):
    assert read(content) == expected
    assert way_out in "".join(warnings())


@pytest.mark.parametrize("content", MATRICES.values(), ids=MATRICES)
def test_an_adjacency_matrix_is_refused(read, content):
    with pytest.raises(UsageError, match="adjacency matrix"):
        read(content)


@pytest.mark.parametrize("end", ["", "\r"])
def test_a_last_line_with_no_newline_counts_towards_the_format(read, end):
    content, expected = READ["METIS, a ring"]
    assert read(content.rstrip() + end) == expected
    with pytest.raises(UsageError, match="adjacency matrix"):
        read(MATRICES["weighted"].rstrip() + end)


def test_ratings_with_no_header_get_a_warning_until_an_option_settles_it(read, warnings, caplog):
    ratings = [(user, film) for user in range(1, 13) for film in range(1, 31) if (user + film) % 2 == 0]
    assert read(lines("{s}\t{d}\t4", ratings)) == ratings
    assert "--bipartite" in "".join(warnings())
    caplog.clear()
    assert read(lines("{s}\t{d}\t4", ratings), no_bipartite=True) == ratings
    assert read(lines("{s}\t{d}\t4", ratings), bipartite=True) == [
        (user, 12 + film) for user, film in ratings
    ]
    assert not warnings()


def test_a_name_on_both_sides_of_a_bipartite_graph_is_two_nodes(read):
    assert read("user,item\nann,tea\ntea,jam\n") == [("ann", "tea"), ("tea", "jam")]
    table = read_edges("input", ReadOptions())
    assert table.bipartite and not set(table.src) & set(table.dst)
    table = read_edges("input", ReadOptions(no_bipartite=True))
    assert not table.bipartite and table.dst[0] == table.src[1]


def test_a_metis_graph_longer_than_the_sample(read):
    ring = "".join(f"{(n - 2) % 900 + 1} {n % 900 + 1}\n" for n in range(1, 901))
    assert sorted(read(f"900 900\n{ring}")) == sorted([(1, 900), *((n, n + 1) for n in range(1, 900))])
