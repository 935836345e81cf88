from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from benchmarks.contenders import whole_path
from benchmarks.harness import Ratio, Suite
from streamgen import TPA


@contextmanager
def suite(scale: float) -> Iterator[Suite]:
    plain = partial(whole_path, TPA(), edges=int(2e7 * scale), rate="100k", speed="max")
    properties = ["amount=lognormal:3,1", "kind=choice:like,follow,pay"]
    yield Suite(
        "Effects",
        {
            "plain": plain,
            "with effects": partial(plain, late="0.05,2s", duplicates=0.01, ttl="10s", properties=properties),
        },
        [Ratio("with effects", "plain")],
        "`stream tpa --rate 100k --speed max` as JSON Lines to /dev/null. The effects are `--late 0.05,2s "
        "--duplicates 0.01 --ttl 10s`, a log-normal property and a choice. "
        "Deletes and duplicates count as events.",
        unit="events",
    )
