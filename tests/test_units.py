from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from streamgen.core import units
from streamgen.timing.rates import parse_rate


@pytest.mark.parametrize(
    ("parse", "given", "value"),
    [
        *[
            (units.count(), *case)
            for case in [("10k", 10**4), ("1.5M", 1_500_000), ("1e9", 10**9), ("1_000", 1000)]
        ],
        *[
            (units.count(), *case)
            for case in [(1e6, 10**6), (np.int64(7), 7), ("4611686018427387903", 2**62 - 1)]
        ],
        *[
            (units.duration, *case)
            for case in [("500ms", 0.5), ("10m", 600), ("1h30m", 5400), ("2", 2), ("1d", 86400)]
        ],
        (units.duration, timedelta(minutes=1), 60),
        *[
            (units.size, *case)
            for case in [("512MB", 512 * 10**6), ("2GiB", 2**31), ("2g", 2**31), ("100", 100)]
        ],
        (units.instant, "2030-01-01", "2030-01-01T00:00:00.000Z"),
        (units.instant, "2030-01-01T01:00:00.25+01:00", "2030-01-01T00:00:00.250Z"),
        (units.instant, datetime(1969, 12, 31, tzinfo=UTC), "1969-12-31T00:00:00.000Z"),
        (units.instant, date(2030, 1, 2), "2030-01-02T00:00:00.000Z"),
        *[
            (parse_rate, *case)
            for case in [("10k", 1e4), ("0.5", 0.5), ("30/min", 0.5), ("1/10s", 0.1), (5, 5.0)]
        ],
        (parse_rate, "Ramp: 0, 1k, 10s", "ramp:0,1k,10s"),
    ],
)
def test_values_are_read_and_then_left_alone(parse, given, value):
    assert parse(given) == value
    assert parse(value) == value


@pytest.mark.parametrize(
    ("parse", "given"),
    [
        *[(units.count(1), bad) for bad in ["0", "-1", "1.5", "1,000", "1e400", "nan", "", True, None, "١٢"]],
        *[(units.number(0, 1), bad) for bad in ["nan", "inf", float("nan"), "1.01", "-0.1", [1]]],
        *[(units.duration, bad) for bad in ["0", "-5s", "5 parsecs", "0.1ms", "1e30d", "1h-5m"]],
        *[(units.instant, bad) for bad in ["yesterday", "2030-13-01", 5, "0001-01-01T00:00+05:00"]],
        *[
            (parse_rate, bad)
            for bad in ["0", "-1", "nan", "1e13", "5/parsec", "ramp:1,2", "ramp:0,0,5s", "zig:1"]
        ],
        *[
            (parse_rate, bad)
            for bad in ["sine:1,2,5s", "sine:0,0,5s", "burst:1,2,10s,5s", "steps:5", "steps:"]
        ],
    ],
)
def test_bad_values_are_refused(parse, given):
    with pytest.raises(ValueError, match=r"expected|must|cannot|zero|from"):
        parse(given)
