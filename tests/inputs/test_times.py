import pytest

from streamgen import UsageError

MOMENT = 1_705_145_400_000  # 2024-01-13T11:30:00Z
MIDNIGHT = 1_705_104_000_000


@pytest.fixture
def times(read):
    def times(*cells, name="Date", **options):
        content = f"from;to;{name}\n" + "".join(f"1;2;{cell}\n" for cell in cells)
        return [row[2] for row in read(content, **options)]

    return times


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("1705145400", MOMENT),
        ("1705145400.001", MOMENT + 1),
        ("1705145400.0019", MOMENT + 1),
        ("1705145400,25", MOMENT + 250),
        ("1,705,145,400", MOMENT),
        ("1.7051454e9", MOMENT),
        ("1705145400123", MOMENT + 123),
        ("1705145400123999", MOMENT + 123),
        ("1705145400123999999", MOMENT + 123),
        ("45304.47917", MOMENT),
        ("20240113", MIDNIGHT),
        ("20240113113000", MOMENT),
        ("20240113T113000Z", MOMENT),
        ("2024-01-13", MIDNIGHT),
        ("2024-01-13T11:30:00", MOMENT),
        ("2024-01-13 11:30:00.123456789Z", MOMENT + 123),
        ("2024-01-13T17:00:00+05:30", MOMENT),
        ("2024-01-13 06:30:00 -0500", MOMENT),
        ("2024-01-13 11:30:00 UTC", MOMENT),
        ("2024/1/13 11:30", MOMENT),
        ("13/01/2024 11:30", MOMENT),
        ("1/13/24 11:30 AM", MOMENT),
        ("1/13/2024 12:00:00 AM", MIDNIGHT),
        ("1/13/2024 12:30 pm", MOMENT + 3_600_000),
        ("13.01.2024, 11:30", MOMENT),
        ("01.02.2024", MIDNIGHT + 19 * 86_400_000),
        ("13-Jan-24", MIDNIGHT),
        ("January 13th, 2024", MIDNIGHT),
        ("Sat, 13 Jan 2024 12:30:00 +0100", MOMENT),
        ("Sat Jan 13 11:30:00 +0000 2024", MOMENT),
        ("13/Jan/2024:11:30:00 +0000", MOMENT),
        ("1969-12-31T23:59:59.9995Z", -1),
    ],
)
def test_a_time_is_read_however_it_is_written(times, cell, expected):
    assert times(cell) == [expected]


def test_the_order_of_day_and_month_comes_from_the_whole_column_or_the_user(times):
    second = MIDNIGHT - 11 * 86_400_000
    assert times("02/01/2024", "13/01/2024") == times("01/02/2024", "01/13/2024") == [second, MIDNIGHT]
    assert times("01/02/2024", date_order="mdy") == times("24/01/02", date_order="ymd") == [second]
    with pytest.raises(UsageError, match=r"line 3: the time is '01/02/2024'.*--date-order"):
        times("01/01/2024", "01/02/2024")


def test_a_unit_is_taken_from_the_option_then_the_name_then_the_size(times):
    assert times("5000", name="time") == [5_000_000]
    assert times("5000", name="time (ms)") == [5000]
    assert times("5000", name="time (ms)", time_unit="us") == [5]
    assert times("45304", name="time") == [45_304_000]
    assert times("45304", name="time", time_unit="excel") == [MIDNIGHT]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1705145400", ""], "line 3: the time is empty"),
        (["", "1705145400", "1705145400"], "line 2: the time is empty"),
        (["n/a", "1705145400", "1705145400"], "line 2: the time is 'n/a'"),
        (["1705145400", "NaN"], "line 3: the time is nan"),
        (["2024-01-13", "2024-02-30"], "line 3: the time is '2024-02-30'"),
        (["2024-01-13", "1705145400"], "line 3: the time is '1705145400'"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], "line 4: the time is '01/15/2024'"),
        (["2024-01-13 11:30 EST"], "line 2"),
        (["1705145400", "1705145400", "1705145400000"], "line 4: .* outside the years"),
        (["1705145400", "1705145400", "1e300"], "line 4: .* outside the years"),
    ],
)
def test_a_bad_time_is_named_by_its_line(times, cells, message):
    with pytest.raises(UsageError, match=message):
        times(*cells)


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (["1705145400000", "1705145400000", "1705145400"], "line 4: the time 1705145400 is in 1970"),
        (["1.70515E+12"], "may have lost their last digits"),
    ],
)
def test_a_doubtful_time_gets_a_warning(times, caplog, cells, warning):
    times(*cells)
    assert warning in caplog.text
