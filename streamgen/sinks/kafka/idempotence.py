"""Whether a producer is idempotent."""

import logging
from collections.abc import Mapping

log = logging.getLogger(__name__)


def idempotence(settings: Mapping[str, str]) -> str:
    """The value for enable.idempotence. As in Java, it is on unless another setting rules it out."""
    in_flight = settings.get("max.in.flight.requests.per.connection", "")
    rules_out = {
        "acks": settings.get("acks", "all").lower() not in ("all", "-1"),
        "retries": settings.get("retries") == "0",
        "max.in.flight.requests.per.connection": in_flight.isdigit() and int(in_flight) > 5,
    }
    obstacle = next((key for key, applies in rules_out.items() if applies), None)
    if obstacle and not {"enable.idempotence", "transactional.id"} & settings.keys():
        log.warning(f"{obstacle}={settings[obstacle]} turns idempotence off: events may be lost or repeated")
        return "false"
    return settings.get("enable.idempotence", "true")
