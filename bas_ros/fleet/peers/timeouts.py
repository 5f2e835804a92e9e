"""The timeouts of the exchange, at a scenario's rate."""

from __future__ import annotations

from bas_ros.fleet.core.structured import Record, real
from bas_ros.fleet.tuning import peers as tuning


class Timeouts(Record):
    """In s. `tuning.peers` explains each."""

    missing = real()
    silence = real()
    lease = real()
    listening = real()
    rival = real()
    fallback = real()


def timeouts_at(period: float) -> Timeouts:
    scale = max(period / tuning.SLOWEST_PERIOD, 1.0)
    timeouts = Timeouts.new()
    timeouts.missing = scale * tuning.MISSING_TIME
    timeouts.silence = scale * tuning.SILENCE_TIME
    timeouts.lease = scale * tuning.LEASE_TIME
    timeouts.listening = scale * tuning.LISTENING_TIME
    timeouts.rival = scale * tuning.RIVAL_TIME
    timeouts.fallback = scale * tuning.FALLBACK_TIME
    return timeouts
