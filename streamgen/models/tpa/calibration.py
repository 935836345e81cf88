"""--avg-degree: search for TPA's alpha with pilot runs."""

import logging
import math
from collections.abc import Callable

from streamgen.core.errors import UsageError
from streamgen.models.base import Model, Setup

log = logging.getLogger(__name__)

MIN_ALPHA, DEFAULT_ALPHA, MAX_ALPHA = 1e-9, 50.0, 1e18
_PILOT_EDGES = 4_000_000
_PILOTS = 24
_CLOSE_ENOUGH = 0.01
_TOO_FAR = 1.5


def alpha_for_degree(
    with_alpha: Callable[[float], Model], degree: float, seed: int, edges: int | None, nodes: int | None
) -> float:
    """Pilots use the run's own seed, since the first nodes' fitness moves the degree by a tenth or more."""
    sizes = [size for size in (edges, nodes and round(nodes * degree / 2)) if size]
    if not sizes:
        raise UsageError(
            "--avg-degree needs --nodes or --edges, because the degree changes as the graph grows"
        )
    reached: dict[float, float] = {}
    alpha, gain, step = DEFAULT_ALPHA, 1.0, 0.0
    for _ in range(_PILOTS):
        reached[alpha] = _degree_at(with_alpha(alpha), seed, min(sizes))
        if abs(reached[alpha] / degree - 1) < _CLOSE_ENOUGH:
            break
        # The degree above a tree's is roughly inverse to alpha. Pilots are noisy, so no bracket would hold:
        # take smaller steps after each overshoot, and keep the best pilot.
        error = math.log(_above_tree(reached[alpha]) / _above_tree(degree))
        gain *= 0.7 if error * step < 0 else 1.0
        step = gain * error
        alpha = float(f"{min(max(alpha * math.exp(step), MIN_ALPHA), MAX_ALPHA):.4g}")
    alpha = min(reached, key=lambda tried: abs(math.log(reached[tried] / degree)))
    if not 1 / _TOO_FAR < reached[alpha] / degree < _TOO_FAR:
        raise UsageError(
            f"--avg-degree {degree:g}: the nearest that any alpha gives at this size is "
            f"{reached[alpha]:.3g}. Change the size, --degree or --aging"
        )
    log.info("--alpha %g gives an average degree of about %.3g", alpha, reached[alpha])
    return alpha


def _above_tree(degree: float) -> float:
    return max(degree - 2, 0) + 0.005


def _degree_at(model: Model, seed: int, edges: int) -> float:
    """Measured up to the pilot's size. Beyond it, nodes follow the power of edges seen at the pilot's end."""
    source = model.start(Setup(seed))
    pilot = min(edges, _PILOT_EDGES)
    source.skip_to(max(pilot // 4, 1), lambda _: None)
    earlier = source.nodes
    source.skip_to(pilot, lambda _: None)
    exponent = math.log(source.nodes / earlier, 4)
    return 2 * edges / (source.nodes * (edges / pilot) ** exponent)
