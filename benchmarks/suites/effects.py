from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from benchmarks.contenders import whole_path
from benchmarks.harness import Ratio, Suite
from streamgen import TPA

_PROFILE = {
    "name": "faker:name",
    "email": "null:0.1,template:user{id}@example.com",
    "key": "uuid",
    "active": "bool:0.9",
    "born": "time:1950-01-01,2005-01-01",
}


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    plain = partial(whole_path, TPA(), edges=int(2e7 * scale), rate="100k", speed="max")
    properties = ["amount=lognormal:3,1", "kind=choice:like,follow,pay"]
    yield Suite(
        "Effects",
        {
            "plain": plain,
            "with effects": partial(plain, late="0.05,2s", duplicates=0.01, ttl="10s", properties=properties),
            "with a profile": partial(plain, edges=int(5e6 * scale), properties=_PROFILE),
        },
        [Ratio("with effects", "plain"), Ratio("with a profile", "plain")],
        "`stream tpa --rate 100k --speed max` as JSON Lines to /dev/null. The effects are `--late 0.05,2s "
        "--duplicates 0.01 --ttl 10s`, a log-normal property and a choice. "
        "Deletes and duplicates count as events. The profile is a Faker name, a template with nulls, a UUID, "
        "a flag and a time.",
        unit="events",
    )
