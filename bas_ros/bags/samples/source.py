"""The run in a bag, as samples: from our own call log if there is one, else from ordinary topics."""

from __future__ import annotations

from collections.abc import Iterator

from bas_ros.bags.format import call_log
from bas_ros.bags.infer.bodies import InferredFleet, infer_fleet
from bas_ros.bags.infer.guessed_scenario import guessed_scenario
from bas_ros.bags.infer.pose_streams import Stream, find_streams
from bas_ros.bags.samples.from_call_log import call_log_samples, recorded_scenario
from bas_ros.bags.samples.from_topics import topic_samples, with_map
from bas_ros.bags.samples.types import PoseSample, Sample
from bas_ros.bags.storage.reader import Bag
from bas_ros.errors import BagError
from bas_ros.world.scenario import Scenario

_LISTED_TOPICS = 10


class SampleSource:
    """Raises BagError for a bag with no poses."""

    def __init__(self, bag: Bag, scenario: Scenario | None) -> None:
        """Without `scenario` it takes the bag's own, or failing that guesses one."""
        self.streams: list[Stream] = []  # these two only if the scenario is a guess
        self.inferred: InferredFleet | None = None
        self._bag = bag
        if scenario is None and call_log.has_call_log(bag):
            scenario = recorded_scenario(bag)
        elif scenario is None:
            self.streams = find_streams(bag)
            if not self.streams:
                raise BagError(_no_poses(bag))
            self.inferred = infer_fleet(self.streams, bag.topics)
            scenario = guessed_scenario(self.inferred, bag.path.resolve().name)
        self.scenario = with_map(bag, scenario)

    @property
    def comparable(self) -> bool:
        """Whether the poses share a frame."""
        return self.inferred is None or self.inferred.frame is not None

    def samples(self) -> Iterator[Sample]:
        """One pass, in the order of recording."""
        read = call_log_samples if call_log.has_call_log(self._bag) else topic_samples
        placed = False
        for sample in read(self._bag, self.scenario):
            placed = placed or (isinstance(sample, PoseSample) and sample.row < len(self.scenario.robots))
            yield sample
        if not placed:
            problem = f"{self._bag.path} has no poses of the scenario's robots in the frame {self.scenario.frame}."
            raise BagError("\n".join([problem, *self._bag.notes[:_LISTED_TOPICS]]))


def _no_poses(bag: Bag) -> str:
    names = [topic.name for topic in bag.topics]
    held = ", ".join(names[:_LISTED_TOPICS]) + (", ..." if len(names) > _LISTED_TOPICS else "")
    problem = f"{bag.path} has no poses: no Odometry, PoseStamped, PoseWithCovarianceStamped or TF of any body."
    return " ".join([problem, f"Its topics are {held}." if names else "It is empty.", *bag.notes])
