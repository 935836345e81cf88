"""The option grammar as a whole: any value gives a spec that round-trips, or a clear error."""

import json
import random
from dataclasses import FrozenInstanceError

import pytest

from streamgen import MODELS, TPA, UsageError
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions

WORDS = """0 1 2 -1 0.5 .5 1e9 1e999 1e-320 nan inf 10k 1_0 9223372036854775808 5s 1ms min / : , @ = ; _ . -
power exp poisson uniform normal lognormal int choice text ramp sine burst steps none max now a=
" é ٣ ² kafka:// bolt:// 2030-01-01"""
PIECES = [*WORDS.split(), "", " ", "\n", "\0", "\udcff", "9" * 5000]
VALID = [
    *[
        "ramp:0,1k,10s",
        "sine:5,5,1m",
        "burst:1,9,1s,5s",
        "steps:1k@30s,0@1s",
        "0.05,2s",
        "power:0.8",
        "uniform:0,3",
    ],
    *[
        "w=normal:0,1",
        "w=lognormal:1,2",
        "k=choice:a=1,b",
        "n=int:1,5",
        "t=text:20",
        "0.9,0.5;0.5,0.1",
        "a=b",
    ],
]
OBJECTS = [None, True, -1, 0, 1.5, 10**400, float("nan"), [], [1], ["a", None], {}, {"a": 1}, b"x"]


def odd_values(rng, count):
    yield from OBJECTS
    for _ in range(count):
        yield "".join(rng.choices(PIECES, k=rng.randint(1, 4)))
        valid = rng.choice(VALID)
        cut = rng.randrange(len(valid))
        yield valid[:cut] + rng.choice(PIECES) + valid[cut + rng.randint(0, 2) :]


@pytest.mark.parametrize("spec", [StreamSpec, RunOptions, *MODELS.values()], ids=lambda spec: spec.__name__)
def test_fuzzed_values_give_only_clear_errors(spec):
    rng = random.Random(1)
    for option in spec.options().values():
        for value in odd_values(rng, 150):
            try:
                parsed = option.parsed(value)
            except UsageError as error:
                assert option.flag.split()[0] in str(error)
                assert "\n" not in str(error)
                assert len(str(error)) < 400
            else:
                assert option.secret or option.parsed(json.loads(json.dumps(parsed))) == parsed


def test_a_stream_spec_round_trips_through_json():
    options = {
        "edges": "1M",
        "seed": 2**64 - 1,
        "rate": "ramp:0,1k,10s",
        "start": "2030-01-01",
        "late": "0.1,2s",
    }
    spec = StreamSpec.from_options(options | {"properties": {"w": "uniform:0,1"}}, model=TPA(aging="exp:.5"))
    assert StreamSpec.from_json(json.loads(json.dumps(spec.to_json()))) == spec
    assert (spec.edges, spec.effects.late, spec.model.aging) == (10**6, (0.1, 2.0), "exp:0.5")
    with pytest.raises(FrozenInstanceError):
        spec.edges = 5


def test_no_two_options_of_a_run_share_a_name():
    assert not StreamSpec.options().keys() & RunOptions.options().keys()
    for model in MODELS.values():
        assert model.options().keys() & (StreamSpec.options() | RunOptions.options()).keys() <= {
            "nodes",
            "edges",
            "bipartite",  # the model's also settles how its starting graph is read
        }
