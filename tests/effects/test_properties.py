from collections import Counter

import numpy as np
import pytest
from scipy import stats

from streamgen import TPA, UsageError
from tests.support import columns, law_p_value


def values(distribution, seed=1):
    return columns(TPA(), edges=20_000, seed=seed, properties={"x": distribution})["x"]


@pytest.mark.parametrize(
    ("distribution", "law", "wrong"),
    [
        ("uniform:-2,3", stats.uniform(-2, 5), stats.uniform(-2, 5.2)),
        ("normal:10,2", stats.norm(10, 2), stats.norm(10, 2.2)),
        ("lognormal:1,0.5", stats.lognorm(0.5, scale=np.e), stats.lognorm(0.55, scale=np.e)),
        ("normal:0,1e-7", stats.norm(0, 1e-7), stats.norm(0, 1.1e-7)),
    ],
)
def test_real_distributions(distribution, law, wrong):
    drawn = values(distribution)
    assert stats.kstest(drawn, law.cdf).pvalue > 1e-3 > stats.kstest(drawn, wrong.cdf).pvalue


def test_integers_and_choices():
    assert law_p_value(values("int:1,5"), dict.fromkeys(range(1, 6), 0.2)) > 1e-3
    drawn = values('choice:like=7, follow=2,"a,b",never=0')
    assert law_p_value(drawn, {"like": 0.7, "follow": 0.2, "a,b": 0.1}) > 1e-3
    assert law_p_value(drawn, {"like": 0.68, "follow": 0.22, "a,b": 0.1}) < 1e-3


def test_text_pads_to_its_size():
    drawn = Counter(values("text:200"))
    assert {len(text.encode()) for text in drawn} == {200}
    assert len(drawn) > 10_000


def test_a_property_depends_on_the_seed_and_its_name_alone():
    both = columns(TPA(alpha=3), edges=20_000, seed=1, properties=["y=uniform:0,1", "x=uniform:0,1"])
    assert np.array_equal(both["x"], values("uniform:0,1"))
    assert abs(np.corrcoef([both["x"], both["y"], values("uniform:0,1", seed=2)]) - np.eye(3)).max() < 0.03


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ("SRC=int:1,2", "taken"),
        (["a=int:1,2", "A=int:1,2"], "taken"),
        ("my name=int:1,2", "as Avro requires"),
        ("a=int:2,1", "above HIGH"),
        ("a=normal:0,-1", "negative"),
        ("a=lognormal:100,1", "logarithm"),
        ("a=choice:", "empty"),
        ("a=choice:x=0", "every weight is zero"),
        ("a=choice:x=y", "double quotes"),
        ("a=text:1M", "at most"),
        ("a=zipf:2", "expected uniform"),
    ],
)
def test_refusals(declared, message):
    with pytest.raises(UsageError, match=message):
        columns(TPA(), edges=1, properties=declared)
