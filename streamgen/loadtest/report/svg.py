"""Line and bar charts as inline SVG. Their colours come from the page's style, and no user's text is in them."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

_WIDTH, _HEIGHT = 600, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 586, 18, 194
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200, 86400)


class Line(NamedTuple):
    name: str
    colour: int
    window_seconds: float
    values: Sequence[float | None]


class Scale(NamedTuple):
    ticks: Sequence[float]
    logarithmic: bool = False

    def y(self, value: float) -> float:
        low, high = self.ticks[0], self.ticks[-1]
        value = min(max(value, low), high)
        share = math.log(value / low) / math.log(high / low) if self.logarithmic else value / high
        return _BOTTOM - share * (_BOTTOM - _TOP)


def count_label(value: float) -> str:
    size, suffix = next((each for each in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if value >= each[0]), (1, ""))
    return f"{value / size:.3g}{suffix}"


def line_chart(
    lines: Sequence[Line],
    label: Callable[[float], str],
    logarithmic: bool = False,
    limit: float | None = None,
    warm_up: float = 0.0,
) -> str:
    """Values against the time of the run. `limit` is drawn as a dashed line, and the warm-up is shaded."""
    values = [value for line in lines for value in line.values if value is not None] + (
        [limit] if limit else []
    )
    scale = _log_scale(values) if logarithmic else _linear_scale(values)
    seconds = max(len(line.values) * line.window_seconds for line in lines)

    def x(moment: float) -> float:
        return _LEFT + min(moment / seconds, 1) * (_RIGHT - _LEFT)

    parts = []
    if warm_up:
        size = f'width="{x(warm_up) - _LEFT:.1f}" height="{_BOTTOM - _TOP}"'
        parts.append(f'<rect class="warm-up" x="{_LEFT}" y="{_TOP}" {size}/>')
        if x(warm_up) - _LEFT > 60:
            parts.append(_text(_LEFT + 5, _TOP + 14, "warm-up", "start"))
    parts += _grid(scale, label)
    step = next((each for each in _TIME_STEPS if seconds / each <= 7), 86400 * math.ceil(seconds / 604800))
    parts += [_text(x(at), _HEIGHT - 6, _time_label(at, step)) for at in range(0, int(seconds) + 1, step)]
    if limit:
        parts.append(f'<path class="limit" d="M{_LEFT} {scale.y(limit):.1f}H{_RIGHT}"/>')
        parts.append(_text(_RIGHT, scale.y(limit) - 5, f"p99 under {label(limit)}", "end"))
    for line in lines:
        # A window without a value is bridged, so that a rare query still has a line. `h0` draws a lone point.
        points = [
            f"{x((index + 0.5) * line.window_seconds):.1f} {scale.y(value):.1f}"
            for index, value in enumerate(line.values)
            if value is not None
        ]
        if points and len(lines) == 1 and not logarithmic:
            floor = f"V{_BOTTOM}H{points[0].split()[0]}Z"
            parts.append(f'<path class="area colour-{line.colour}" d="M{"L".join(points)}{floor}"/>')
        if points:
            parts.append(f'<path class="line colour-{line.colour}" d="M{"L".join(points)}h0"/>')
    return _svg(parts)


def bar_chart(bars: Sequence[tuple[float, bool]]) -> str:
    """Each rate that a search tried, in order, and whether it held."""
    scale, width = _linear_scale([rate * 1.1 for rate, _ in bars]), (_RIGHT - _LEFT) / max(len(bars), 6)
    parts = _grid(scale, count_label)
    for index, (rate, held) in enumerate(bars):
        middle, top = _LEFT + (index + 0.5) * width, scale.y(rate)
        box = f'x="{middle - 0.35 * width:.1f}" y="{top:.1f}" width="{0.7 * width:.1f}" height="{_BOTTOM - top:.1f}"'
        parts.append(f'<rect class="{"held" if held else "missed"}" rx="3" {box}/>')
        if len(bars) <= 14:
            parts += [_text(middle, top - 5, count_label(rate)), _text(middle, _HEIGHT - 6, str(index + 1))]
    return _svg(parts)


def _linear_scale(values: Sequence[float]) -> Scale:
    highest = max(values, default=0) or 1
    power = 10.0 ** math.floor(math.log10(highest / 4))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if highest <= 5 * power * each)
    return Scale([step * index for index in range(math.ceil(highest * 1.02 / step) + 1)])


def _log_scale(values: Sequence[float]) -> Scale:
    powers = [math.log10(max(value, 1e-5)) for value in values] or [-3]
    return Scale([10.0**each for each in range(math.floor(min(powers)), math.floor(max(powers)) + 2)], True)


def _grid(scale: Scale, label: Callable[[float], str]) -> list[str]:
    rows = (
        (f'<path class="rule" d="M{_LEFT} {y:.1f}H{_RIGHT}"/>', _text(_LEFT - 8, y + 4, label(tick), "end"))
        for tick in scale.ticks
        for y in [scale.y(tick)]
    )
    return list(itertools.chain(*rows))


def _time_label(seconds: int, step: int) -> str:
    size, unit = (3600, "h") if step >= 3600 else (60, "min") if step >= 60 else (1, "s")
    return f"{seconds // size} {unit}"


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{text}</text>'


def _svg(parts: Sequence[str]) -> str:
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}">{"".join(parts)}</svg>'
