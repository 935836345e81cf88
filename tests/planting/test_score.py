import gzip
import json

import pytest

import streamgen
from streamgen import UsageError
from streamgen.cli.main import run

T = 1_893_456_000_000


def pattern(number, shape="cycle", **more):
    ids = list(range(10 * number, 10 * number + 4))
    record = {
        "pattern": number,
        "shape": shape,
        "decoy": False,
        "nodes": [id + 1000 for id in ids],
        "edges": ids,
    }
    return record | {"first_ts": T, "last_ts": T + 60_000} | more


TRUTH = [
    *map(pattern, range(4)),
    pattern(4, "fan-in"),
    pattern(5, "fan-in"),
    pattern(6, decoy=True, flaw="slow"),
    pattern(7, "fan-in", decoy=True, flaw="missing"),
    pattern(8, "fan-in", decoy=True, flaw="cut-off"),
]
ALERTS = [
    {"edges": [0, 1, 2, 3], "ts": T + 69_000},
    {"edges": [3, 2, 1, 0], "ts": T + 61_000},  # the same again, and earlier
    {"nodes": [1010, 1011, 1012, 1013, 1010], "ts": "2030-01-01 00:01:04.000Z"},
    {"edges": [20, 21, 22, 999]},  # three of four
    {"edges": [30, 31]},  # only half
    {"edges": [40, 41, 42], "ts": T + 58_000},  # before its last edge
    {"edges": [60, 61, 62, 63]},  # a decoy
    {"edges": [80, 81]},  # cut off
    {"edges": [500, 501], "shape": "fan-in"},
    {"edges": list(range(100))},  # everything at once
]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.fixture
def truth(tmp_path):
    (tmp_path / "truth.jsonl").write_text(lines(TRUTH))
    return str(tmp_path / "truth.jsonl")


def test_the_truth_itself_scores_one(truth):
    result = streamgen.score(truth, truth)
    assert (result.recall, result.precision, result.decoys_flagged, result.not_planted) == (1, 1, 0, 0)
    assert streamgen.score(TRUTH * 2, [{"nodes": each["nodes"]} for each in TRUTH[:6]]).recall == 1


def test_known_mistakes_give_the_right_figures(truth, tmp_path, capsys):
    (tmp_path / "alerts.jsonl").write_text(lines(ALERTS))
    assert run(["score", truth, str(tmp_path / "alerts.jsonl"), "--json"]) == 0

    def figures(*values, delay):
        names = ("recall", "precision", "planted", "found", "decoys", "decoys_flagged", "not_planted")
        delays = dict(zip(("count", "p50_seconds", "p99_seconds", "max_seconds"), delay, strict=True))
        return dict(zip(names, values, strict=True)) | {"delay": delays}

    assert json.loads(capsys.readouterr().out) == figures(4 / 6, 4 / 8, 6, 4, 2, 1, 3, delay=(3, 1, 4, 4)) | {
        "alerts": 10,
        "repeats": 1,
        "cut_off": 1,
        "missed": [3, 5],
        "shapes": {
            "cycle": figures(3 / 4, 3 / 4, 4, 3, 1, 1, 0, delay=(2, 1, 4, 4)),
            "fan-in": figures(1 / 2, 1 / 2, 2, 1, 1, 0, 1, delay=(1, -2, -2, -2)),
        },
    }
    assert run(["score", truth, str(tmp_path / "alerts.jsonl")]) == 0
    heading, *_, total = capsys.readouterr().out.splitlines()[:4]
    assert "not planted" in heading
    assert " ".join(total.split()) == "all 4 of 6 0.667 0.500 1 of 2 3 1.000 s 4.000 s 4.000 s"


@pytest.mark.parametrize(("overlap", "found"), [(1, 2), (0.5, 4), (0.4, 5), (0, 5)])
def test_overlap_says_how_near_an_alert_must_be(overlap, found):
    assert streamgen.score(TRUTH, ALERTS[:-1], overlap=overlap).found == found


def test_no_alerts_and_no_patterns_divide_by_nothing():
    assert (streamgen.score(TRUTH, []).recall, streamgen.score(TRUTH, []).precision) == (0, None)
    assert (streamgen.score([], ALERTS).recall, streamgen.score([], ALERTS).precision) == (None, 0)


def test_patterns_with_the_same_ids_are_told_apart():
    again = pattern(0, first_ts=T + 90_000, last_ts=T + 99_000, edges=[70, 71]) | {"pattern": 1}
    assert streamgen.score([pattern(0), again], [{"nodes": again["nodes"]}] * 2).recall == 1
    assert streamgen.score([pattern(0), again], [{"nodes": again["nodes"], "ts": T + 99_500}] * 2).missed == [
        0
    ]
    typed = [pattern(0, type="PAYS"), pattern(0, type="BUYS") | {"pattern": 1}]
    assert streamgen.score(typed, [{"edges": [0, 1, 2, 3], "type": "BUYS"}]).missed == [0]


def test_a_mistyped_shape_is_warned_of(caplog):
    assert list(streamgen.score([pattern(0), pattern(1, "cycle.")], []).shapes) == ["cycle", "cycle."]
    assert "unknown shape cycle." in caplog.text


def test_times_in_seconds_are_warned_of(caplog):
    streamgen.score(TRUTH, [{"edges": [0, 1, 2, 3], "ts": T // 1000}])
    assert "epoch milliseconds" in caplog.text


@pytest.mark.parametrize(
    "data",
    [
        lines(ALERTS).replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lines(ALERTS).encode("utf-16"),
        json.dumps(ALERTS, indent=2).encode(),
        gzip.compress(lines(ALERTS).encode()),
        lines(ALERTS)
        .replace('"edges": [0, 1, 2, 3]', '"EDGES": "0,1,2,3"')
        .replace("20, 21", '"20", 21.0')
        .encode(),
        (lines(ALERTS) + '{"edges": [50, 51,').encode(),
    ],
    ids=["windows", "utf-16", "array", "gzip", "sql", "still being written"],
)
def test_alerts_are_read_as_tools_save_them(data, tmp_path):
    (tmp_path / "part-0").write_bytes(data)
    (tmp_path / ".part-1.inprogress").write_text("{")
    assert (
        streamgen.score(TRUTH, tmp_path / "part-0")
        == streamgen.score(TRUTH, tmp_path)
        == streamgen.score(TRUTH, ALERTS)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("src,dst\n1,2\n", "line 1: not valid JSON"),
        ('{"edges": [1]}\n\n{"edges": [1,\n{"edges": [2]}\n', "expected JSON"),
        ('{"edges": [1]}\n{"ids": [1]}\n', 'line 2: an alert needs "edges" or "nodes"'),
        ('{"edges": [1.5]}', "edges: expected whole numbers"),
        ('{"edges": [true]}', "edges: expected whole numbers"),
        ('{"nodes": 7}', "nodes: expected a list"),
        ('{"nodes": [7], "ts": "now"}', "ts: expected epoch milliseconds"),
        ('{"nodes": [7], "ts": NaN}', "ts: expected epoch milliseconds"),
        ("[1, 2]", "expected an object"),
        pytest.param("[" * 100_000, "expected JSON", id="deep"),
    ],
)
def test_bad_alerts_are_refused_with_their_line(text, message, tmp_path):
    (tmp_path / "alerts").write_text(text)
    with pytest.raises(UsageError, match=message):
        streamgen.score(TRUTH, tmp_path / "alerts")


def test_swapped_or_missing_files_are_refused(truth):
    with pytest.raises(UsageError, match="TRUTH is what --truth wrote, and comes first"):
        streamgen.score(ALERTS, truth)
    with pytest.raises(UsageError, match="ALERTS nowhere: No such file"):
        streamgen.score(truth, "nowhere")
