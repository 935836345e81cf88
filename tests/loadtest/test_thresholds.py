import numpy as np
import pytest

from streamgen import UsageError
from streamgen.core.recorder import Results
from streamgen.loadtest.thresholds import Measured, parse_thresholds, read_threshold


def results(milliseconds, failed=0):
    found = Results()
    found.add(np.asarray(milliseconds[failed:]) / 1000, failed=False)
    found.add(np.asarray(milliseconds[:failed]) / 1000, failed=True)
    return found


MEASURED = Measured(
    {"write": results(np.arange(1, 1001)), "a.b": results([2000] * 200, failed=1), "idle": Results()},
    {"delay": 4.0, "backlog": 1500},
)


@pytest.mark.parametrize(
    ("rule", "value", "operation", "passed"),
    [
        ("p99<1.5s", 2, "a.b", False),
        ("write.p50<510ms", 0.5, "write", True),
        ("write.p5 < 49ms", 0.05, "write", False),
        ("write.p99.9<2s", 0.999, "write", True),
        ("write.P999<2s", 0.999, "write", True),
        ("write.max<1s", 1, "write", False),
        ("write.max<=1s", 1, "write", True),
        ("a.b.p95<1min", 2, "a.b", True),
        ("errors<0.1%", 0.005, "a.b", False),
        ("errors<2", 1, "a.b", True),
        ("write.errors<=0", 0, "write", True),
        ("delay<5s", 4, None, True),
        ("backlog<1k", 1500, None, False),
        ("idle.p99<1s", None, "idle", False),
    ],
)
def test_a_rule_is_judged_by_its_worst_operation(rule, value, operation, passed):
    judged = read_threshold(rule).judge(MEASURED)
    assert judged["value"] == (value and pytest.approx(value, rel=0.011))
    assert (judged["rule"], judged["operation"], judged["passed"]) == (rule, operation, passed)


@pytest.mark.parametrize(
    ("rule", "advice"),
    [
        ("p99", "in quotes for the shell"),
        ("p99>50ms", "such as 'p99<50ms'"),
        ("p99<50", "with its unit"),
        ("p99<5%", "with its unit"),
        ("p100<1s", "no metric"),
        ("p0<1s", "no metric"),
        ("eror<1%", "did you mean errors"),
        ("errors<0.01", "or a share"),
        ("errors<0", "write <=0"),
        ("errors<200%", "from 0 to 100"),
        ("node.delay<1s", "leave out node."),
        ("p99<1s,p50<1s", "expected a rule"),
    ],
)
def test_a_mistyped_rule_is_refused(rule, advice):
    with pytest.raises(UsageError, match=f"--threshold .*{advice}"):
        parse_thresholds(["p50<1s", rule])
