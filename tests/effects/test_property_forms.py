"""Flags, times, ids, Faker's values, templates and nulls."""

import subprocess
import sys
import uuid
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial

import faker
import numpy as np
import pytest

import streamgen
from streamgen import TPA, EdgeBatch, UsageError
from streamgen.core.typed import RecordType
from streamgen.effects import faker_pools
from streamgen.effects.properties import (
    library_versions,
    parse_typed_properties,
    property_fields,
    with_typed_properties,
)
from tests.support import START_MS, columns, law_p_value


def drawn(edges=20_000, **properties):
    return {
        name: column.tolist()
        for name, column in columns(TPA(), edges=edges, seed=1, properties=properties).items()
    }


def test_flags_and_nulls_have_their_shares_and_are_independent():
    found = drawn(x="null:0.2,bool:0.3", always="bool:1", never="bool:0")
    assert law_p_value(found["x"], {None: 0.2, True: 0.24, False: 0.56}) > 1e-3
    assert law_p_value(found["x"], {None: 0.2, True: 0.26, False: 0.54}) < 1e-3
    assert (set(found["always"]), set(found["never"])) == ({True}, {False})


def test_nulls_leave_the_other_values_as_they_were():
    pairs = zip(drawn(x="null:0.5,normal:0,1")["x"], drawn(x="normal:0,1")["x"], strict=True)
    assert {some == every for some, every in pairs if some is not None} == {True}


def test_a_question_mark_is_part_of_a_label():
    assert set(drawn(100, x="choice:yes,what?0.5")["x"]) == {"yes", "what?0.5"}


def test_times_are_even_from_first_to_last():
    found = drawn(x="time:2030-01-01,2030-01-01T01:00:00.004+01:00")["x"]
    assert law_p_value(found, dict.fromkeys(range(START_MS, START_MS + 5), 0.2)) > 1e-3


@pytest.mark.parametrize("decimals", [0, 2])
def test_a_third_number_rounds(decimals):
    found = drawn(x=f"lognormal:3,1,{decimals}")["x"]
    assert found == [round(value, decimals) for value in found]
    assert np.abs(np.subtract(found, drawn(x="lognormal:3,1")["x"])).max() <= 0.5001 * 10.0**-decimals


def test_uuids_are_version_4_and_random_in_every_other_bit():
    found = drawn(x="uuid")["x"]
    parsed = list(map(uuid.UUID, found))
    assert list(map(str, parsed)) == found
    assert {(each.version, each.variant) for each in parsed} == {(4, uuid.RFC_4122)}
    assert len(set(found)) == len(found)
    ones = (
        np.unpackbits(np.frombuffer(b"".join(each.bytes for each in parsed), np.uint8))
        .reshape(-1, 128)
        .sum(0, np.int64)
    )
    assert (abs(ones - 10_000) < 320).sum() == 122


def test_a_template_reads_as_python_would_format_it():
    text = "{{{id:06}}} {src}>{dst} {who} é {n:05} {n} {price} {key}{inner} {when} {place}"
    others = {"who": "faker:name", "n": "int:-2000,200000", "price": "uniform:-5,5,2", "key": "uuid"}
    others |= {
        "inner": "template:<{who}>",
        "when": "time:1960-01-01,1980-01-01",
        "place": "faker:latitude,50",
    }
    found = drawn(3000, x=f"template:{text}", flag="template:{b}", b="bool:0.5", **others)
    for values in zip(*found.values(), strict=True):
        row = dict(zip(found, values, strict=True))
        assert row["x"] == text.format(**row | {"price": f"{row['price']:.2f}"})
        assert row["flag"] == str(row["b"]).lower()


def test_a_template_is_null_where_a_field_of_it_is():
    found = drawn(1000, a="null:0.3,int:1,5", x="template:{a}!")
    assert found["x"] == [a and f"{a}!" for a in found["a"]]


def test_a_template_changes_with_its_fields_only():
    declared = (
        "tier=int:0,1e9",
        "since=int:0,1e9",
        "badge=template:{id}-{tier}",
        "code=template:{id}-{since}",
    )
    type = RecordType("T", property_fields(declared), None, declared, ("tier",))
    ids = np.arange(100)
    old, new = (
        with_typed_properties(1, type, EdgeBatch(ids, ids, ids, ids, extra={"version": ids * 0 + version}))
        for version in (0, 1)
    )
    assert (old["badge"] != new["badge"]).all()
    assert (old["code"] == new["code"]).all()
    assert new["badge"].tolist() == [f"{id}-{tier}" for id, tier in enumerate(new["tier"])]
    other = with_typed_properties(1, replace(type, name="U"), old)
    assert (other["since"] != old["since"]).all()


@pytest.mark.parametrize("provider", ["name", "address", "pyint", "boolean"])
def test_a_pool_is_what_faker_itself_draws(provider):
    theirs = faker.Faker("en_US")
    theirs.seed_instance(provider)
    pool = Counter(getattr(theirs, provider)() for _ in range(50))
    found = drawn(x=f"faker:{provider},50")["x"]
    assert law_p_value(found, {value: count / 50 for value, count in pool.items()}) > 1e-3
    assert type(found[0]) is type(next(iter(pool)))


def test_no_provider_that_is_accepted_reads_the_clock_or_differs_between_runs():
    def watch(calls, frame, event, function):
        if event == "c_call":
            calls.add(function.__name__)

    accepted = 0
    for name in faker_pools.providers().keys() - {"binary", "image", "tar", "zip"}:  # large, and not text
        calls, draw = set(), partial(faker_pools.faker_pool.__wrapped__, name, 3)
        with warnings.catch_warnings(action="ignore"):
            try:
                first = draw()
            except ValueError:
                continue
            sys.setprofile(partial(watch, calls))
            try:
                assert draw() == first, name
            finally:
                sys.setprofile(None)
        assert not calls & {"now", "today", "utcnow", "time", "urandom"}, name
        accepted += 1
    assert accepted > 150


def test_faker_is_imported_and_recorded_only_when_it_is_used():
    assert library_versions(["a=uuid", "b=template:faker:{a}"]) == {}
    assert library_versions(["a = null:0.1, Faker:name"]) == {"faker": faker.VERSION}
    program = "from streamgen.effects.properties import *; parse_properties('a=uuid')\n"
    program += "import sys; exit('faker' in sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_single_edges_have_python_values():
    edge = next(streamgen.edges(TPA(), seed=1, properties=["a=null:1,uuid", "b=bool:1", "c=template:n{id}"]))
    assert (edge.a, edge.b, edge.c) == (None, True, "n0")


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ("a=bool:2", "from 0 to 1"),
        ("a=uniform:0,1,13", "decimals, from 0 to 12"),
        ("a=time:2020-01-01,now", "two ISO 8601 times"),
        ("a=time:2021-01-01,2020-01-01", "FROM is after TO"),
        ("a=uuid:4", "expected uniform"),
        ("a=null:0.1", "expected null:SHARE,DIST"),
        ("a=null:10,uuid", "from 0 to 1"),
        ("a=faker:emial", "did you mean email"),
        ("a=faker:seed_instance", "no provider"),
        ("a=faker:date", "today's date"),
        ("a=faker:words", "gives a list"),
        ("a=faker:enum", "unaided"),
        ("a=faker:name,2M", "at most"),
        ("a=template:{ts}", "differs between an add and its delete"),
        (["name=uuid", "a=template:{nmae}"], "a=template:{nmae}: .*did you mean name"),
        (["a=template:{b}", "b=template:{a}"], "made from this template"),
        (["a=template:{b}", "b=int:2,1"], "property b=int:2,1: LOW"),
        ("a=template:{id.__class__}", "no field"),
        ("a=template:{id!r}", "expected {NAME}"),
        ("a=template:{id", "no partner"),
        ("a=template:x\ny", "one line"),
        (["a=uuid", "b=template:{a:08}"], "no integer"),
        (["a=text:60k", "b=template:{a}{a}"], "longer than 100,000"),
    ],
)
def test_refusals(declared, message):
    with pytest.raises(UsageError, match=message):
        columns(TPA(), edges=1, properties=declared)


def test_a_typed_record_has_a_type_and_a_node_has_no_ends():
    assert parse_typed_properties({"a": "template:{src}"}, "edge.E.properties", is_node=False)
    for declared, message in (("a=template:{src}", "a node has no src"), ("Type=uuid", "taken")):
        with pytest.raises(UsageError, match=f"^node.N.properties .*{message}"):
            parse_typed_properties(declared, "node.N.properties", is_node=True)
