"""A known graph among decoy columns, in any order: the reader gives the true graph, or refuses, or warns."""

import os
import random
from collections import Counter

from streamgen import UsageError
from streamgen.inputs.columns import roles
from streamgen.inputs.columns.contents import Ends
from streamgen.inputs.columns.profile import Pair

# A longer search: STREAMGEN_FUZZ=100000 pytest tests/inputs/test_any_order.py
ROUNDS = int(os.environ.get("STREAMGEN_FUZZ", 1500)) // 10
NODE_FORMS = [
    lambda n: n,
    lambda n: 1000 + n,
    lambda n: 7919 * n % 100_003,
    lambda n: 4_150_000_000 + 104_729 * n % 9_999_991,
    lambda n: f"C{3571 * n % 99_991}",
    lambda n: f"0x{n * 0x9E3779B97F4A7C15 % 2**64:016x}",
    lambda n: "".join("bcdfgh"[int(digit) % 6] + "aeiou"[int(digit) // 2] for digit in str(n)),
]
# Only the first five say which way an edge goes.
END_NAMES = [
    *[("src", "dst"), ("From", "To"), ("payer", "payee"), ("nameOrig", "nameDest"), ("src_host", "dst_host")],
    *[("node1", "node2"), ("u", "v"), ("von", "nach"), ("lender", "borrower"), ("p", "q")],
]
DECOYS = {
    "weight": lambda rng, row: rng.randint(1, 5),
    "amount": lambda rng, row: round(rng.lognormvariate(3, 1), 2),
    "cents": lambda rng, row: rng.randint(100, 900_000),
    "id": lambda rng, row: row,
    "txn": lambda rng, row: 5001 + row,
    "time": lambda rng, row: 1_700_000_000 + 60 * row + rng.randrange(60),
    "updated": lambda rng, row: 1_600_000_000_000 + rng.randrange(10**10),
    "day": lambda rng, row: f"2024-03-{1 + row % 28:02}",
    "step": lambda rng, row: row // 4,
    "kind": lambda rng, row: rng.choice(["call", "text", "mail"]),
    "flag": lambda rng, row: rng.randrange(2),
    "hash": lambda rng, row: f"{rng.getrandbits(48):012x}",
    "version": lambda rng, row: 1,
}
DECOY_PAIRS = {
    ("start", "end"): lambda rng, row: (row // 2, row // 2),
    ("from_bank", "to_bank"): None,  # the bank of each end
    ("opened", "closed"): lambda rng, row: (1_700_000_000 + 99 * row, 1_700_000_050 + 99 * row),
}


def random_table(rng):
    """The true edges, and named columns with the source and the target first."""
    nodes = rng.choice([15, 40, 150])
    count = rng.choice([30, 60, 120]) + nodes // 2
    if rng.random() < 0.3:  # a growing graph
        pairs = [(new := 1 + n * nodes // count, int(new * rng.random() ** 2)) for n in range(count)]
    else:
        pairs = [tuple(rng.sample(range(nodes), 2)) for _ in range(count)]
        pairs = sorted(pairs) if rng.random() < 0.3 else pairs
    form = rng.choice(NODE_FORMS)
    edges = [(form(src), form(dst)) for src, dst in pairs]
    columns = list(zip(rng.choice(END_NAMES), zip(*edges, strict=True), strict=True))
    for name in rng.sample(list(DECOYS), rng.randint(1, 4)):
        columns.append((name, [DECOYS[name](rng, row) for row in range(count)]))
    if rng.random() < 0.3:
        names, make = rng.choice(list(DECOY_PAIRS.items()))
        both = [
            make(rng, row) if make else (900 + src % 4, 900 + dst % 4) for row, (src, dst) in enumerate(pairs)
        ]
        columns += zip(names, zip(*both, strict=True), strict=True)
    return edges, columns


def written(rng, columns, header):
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    if header != "none":
        rows.insert(
            0, [name if header == "named" else f"f{'kqzmwxhry'[n]}" for n, (name, _) in enumerate(columns)]
        )
    separator = rng.choice(",\t ;")
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def outcomes(read, warnings, caplog, rounds):
    rng = random.Random(1)
    for _ in range(rounds):
        edges, columns = random_table(rng)
        ends, header = tuple(name for name, _ in columns[:2]), rng.choice(["none", "named", "meaningless"])
        rng.shuffle(columns)
        order = [name for name, _ in columns]
        # No person could tell the direction where no name gives it, so there it is that of the columns.
        if order.index(ends[0]) > order.index(ends[1]) and not (header == "named" and ends in END_NAMES[:5]):
            edges = [edge[::-1] for edge in edges]
        content = written(rng, columns, header)
        caplog.clear()
        try:
            found = [row[:2] for row in read(content)]
        except UsageError as error:
            offered = str(error).rpartition("The likeliest is --columns ")[2]
            is_right = [row[:2] for row in read(content, columns=offered)] == edges
            yield "offered" if is_right else "refused", content
            continue
        doubts = [each for each in warnings() if "--columns" in each and "may be the time" not in each]
        yield "true" if found == edges else "warned" if doubts else "wrong", content


def test_the_reader_gives_the_true_graph_or_refuses_or_warns(read, warnings, caplog):
    found = list(outcomes(read, warnings, caplog, ROUNDS))
    assert not [content[:200] for outcome, content in found if outcome == "wrong"]
    counts = Counter(outcome for outcome, _ in found)
    assert counts["true"] > ROUNDS / 3 and counts["offered"] > 5 * counts["refused"], counts


def test_a_reader_that_takes_the_first_two_columns_is_caught(read, warnings, caplog, monkeypatch):
    monkeypatch.setattr(roles, "find_ends", lambda columns: Ends(Pair(*columns[:2])))
    monkeypatch.setattr(roles, "time_parts", lambda *_: {})
    assert any(outcome == "wrong" for outcome, _ in outcomes(read, warnings, caplog, 5))


def test_the_usual_order_is_read_and_nearly_always_with_no_doubt(read, warnings, caplog):
    rng, doubted = random.Random(2), []
    for _ in range(ROUNDS // 2):
        edges, columns = random_table(rng)
        columns = columns[:2] + [
            each for each in columns[2:] if each[0] in ("weight", "amount", "time", "kind")
        ]
        content = written(rng, columns, rng.choice(["none", "named"]) if len(columns) > 2 else "none")
        caplog.clear()
        found = [row[:2] for row in read(content)]
        assert found == edges or (found[1:] == edges and "If it is a header" in "".join(warnings())), content[
            :200
        ]
        doubted += [(content[:99], each) for each in warnings() if found == edges]
    assert len(doubted) <= ROUNDS / 50, doubted
