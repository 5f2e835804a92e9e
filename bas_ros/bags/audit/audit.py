"""Was the run in a bag safe, and how good were its poses? One pass, in constant memory."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from bas_ros.bags.audit.command_response import CommandResponse
from bas_ros.bags.audit.contacts import Contact, Encounter, Encounters
from bas_ros.bags.audit.draft_scenario import draft_text
from bas_ros.bags.audit.limit_checks import LimitChecks, Violation
from bas_ros.bags.audit.pose_quality import Health, HealthMeter
from bas_ros.bags.infer.pose_streams import Stream
from bas_ros.bags.samples.resample import STEP, Block, Timeline
from bas_ros.bags.samples.source import SampleSource
from bas_ros.bags.samples.types import CommandSample, PoseSample
from bas_ros.bags.storage.reader import Bag, Progress
from bas_ros.sim.verdict import LONGEST_UNSEEN, contact_verdict
from bas_ros.world.files.schema import load_schema
from bas_ros.world.scenario import Scenario, Uncertainty

_HEADROOM = 1.25  # on what one run happened to show, for the suggested bounds


@dataclass(frozen=True)
class Audit:
    """What was found. Times are in s from the first pose."""

    verdict: str  # contact; no contact; incomplete: none seen, but some body was long unseen; unknown: no scenario
    duration: float
    frame: str | None  # None if the poses share none
    robots: list[str]
    tracked: list[str]
    closest_robots: Encounter | None  # centre to centre
    closest_tracked: Encounter | None  # from a robot's centre to that of a tracked thing
    least_clearance: Encounter | None  # edge to edge, walls included; needs a scenario, as the next two do
    contacts: list[Contact]
    limit_violations: list[Violation]
    bodies: list[Health]
    command_delay: float | None  # as measured, from a command to the motion that it causes
    speed_error: float | None  # as measured, relative
    suggested_uncertainty: Uncertainty
    pose_topics: list[Stream]  # only without a scenario, as is the draft of one
    draft: str | None
    notes: list[str]


def audit(path: str | PathLike[str], scenario: Scenario | None = None, progress: Progress | None = None) -> Audit:
    """Audit a bag by `scenario`, else by the one it carries, else by what its topics suggest."""
    with Bag(path, progress) as bag:
        source = SampleSource(bag, scenario)
        auditor = _Auditor(source)
        for sample in source.samples():
            if isinstance(sample, PoseSample):
                auditor.add_pose(sample)
            elif isinstance(sample, CommandSample):
                auditor.add_command(sample)
        return auditor.finish(bag.notes)


class _Auditor:
    def __init__(self, source: SampleSource) -> None:
        scenario = source.scenario
        self._source = source
        self._timeline = Timeline(scenario)
        self._encounters = Encounters(scenario)
        self._limits = LimitChecks(scenario)
        self._response = CommandResponse(scenario)
        self._meters = [
            HealthMeter(body.name, scenario.uncertainty.pose_timeout if body.max_speed else math.inf)
            for body in scenario.bodies
        ]
        self._measured = np.zeros(len(scenario.bodies))  # s for which each body's place is known
        self._last_pose = self._last_command = -math.inf

    def add_pose(self, pose: PoseSample) -> None:
        self._meters[pose.row].add(pose)
        self._timeline.add_pose(pose.row, pose.time, pose.pose)
        self._last_pose = max(self._last_pose, pose.time)
        if self._timeline.complete():
            for block in self._timeline.blocks():
                self._add_block(block)

    def add_command(self, command: CommandSample) -> None:
        self._limits.add_command(command)
        self._timeline.add_command(command.row, command.time, command.speed, command.turn_rate)
        if command.speed or command.turn_rate:  # the run is not over while a robot is being driven
            self._last_command = command.time

    def _add_block(self, block: Block) -> None:
        if self._source.comparable:
            self._encounters.add_block(block, self._timeline.start)
        self._limits.add_block(block)
        self._response.add_block(block)
        self._measured += STEP * np.isfinite(block.poses[1:, :, 0]).sum(axis=0)

    def finish(self, notes: list[str]) -> Audit:
        for block in self._timeline.blocks(final=True):
            self._add_block(block)
        source, met = self._source, self._encounters
        start, end = self._timeline.start, max(self._last_pose, self._last_command)
        bodies = [meter.finish(start, end) for meter in self._meters]
        for health, measured, top in zip(bodies, self._measured.tolist(), self._limits.top.tolist(), strict=True):
            health.unmeasured = max(0.0, round(end - start - measured, 3))
            health.top_speed, health.top_turn_rate = top
        judged = source.inferred is None
        suggestion = _suggest(bodies, self._response, source.scenario.uncertainty)
        violations = [replace(each, time=each.time - start) for each in self._limits.worst.values()]
        unseen = [health.name for health in bodies if not health.poses or health.unmeasured > LONGEST_UNSEEN]
        return Audit(
            verdict=contact_verdict(bool(met.contacts), unseen, guessed=not judged),
            duration=end - start,
            frame=source.scenario.frame if source.comparable else None,
            robots=[robot.name for robot in source.scenario.robots],
            tracked=[body.name for body in source.scenario.tracked],
            closest_robots=met.robots,
            closest_tracked=met.tracked,
            least_clearance=met.clearance if judged else None,
            contacts=list(met.contacts.values()) if judged else [],
            limit_violations=violations if judged else [],
            bodies=bodies,
            command_delay=self._response.command_delay(),
            speed_error=self._response.speed_error(),
            suggested_uncertainty=suggestion,
            pose_topics=source.streams,
            draft=draft_text(source.inferred, bodies, suggestion) if source.inferred else None,
            notes=[*notes, *self._caveats()],
        )

    def _caveats(self) -> list[str]:
        source, caveats = self._source, []
        if self._timeline.late:
            caveats.append(f"{self._timeline.late} poses were recorded too long after their stamps to be used.")
        if source.inferred is not None:
            used = {body.stream.path for body in source.inferred.bodies}
            apart = [s.topic for s in source.streams if s.path not in used and s.frame != source.inferred.frame]
            if not source.comparable:
                caveats.append("The poses share no frame, so no distance was measured: each `odom` is a robot's own.")
            elif apart:
                caveats.append(
                    f"Not in the frame {source.inferred.frame}, so not measured: {', '.join(dict.fromkeys(apart))}."
                )
        return caveats


def _suggest(bodies: list[Health], response: CommandResponse, declared: Uncertainty) -> Uncertainty:
    """Never below the defaults, since a bag shows jitter but not bias. What it cannot show stays as declared."""
    seen = [health for health in bodies if health.poses]
    measured = {
        "position": max(health.position_jitter for health in seen),
        "yaw": max(health.yaw_jitter for health in seen),
        "speed_scale": response.overspeed(),
        "command_delay": response.command_delay(),
        "pose_timeout": max(max(0.0, h.max_delay) + max(h.max_gap, 1 / h.rate if h.poses > 1 else 0.0) for h in seen),
    }
    rules = load_schema("scenario")["properties"]["uncertainty"]["properties"]
    bounds = {
        key: float(np.clip(math.ceil(_HEADROOM * value * 1000) / 1000, rules[key]["default"], rules[key]["maximum"]))
        for key, value in measured.items()
        if value is not None
    }
    return replace(declared, **bounds)
