"""A fleet that is split among controllers, on the simulated plant and a simulated network."""

import numpy as np

from bas_ros.sim.hosts import Hosts
from support.fleet import Drive


class Split(Drive):
    """`hosts` has the controllers. With `tracker`, each of them gets every pose, as from motion capture."""

    def __init__(self, scenario, groups=None, tracker=False, **network):
        self.hosts = Hosts(scenario, groups, **network)
        self.hosts.sees |= tracker
        self.goals = np.array([robot.goal or robot.start[:2] for robot in scenario.robots])
        super().__init__(scenario, self.hosts)

    def run(self, seconds, until=lambda: False):
        """Go on for this long, or until a condition holds; return whether it did. Any contact fails."""
        for _ in range(round(seconds * self.scenario.rate)):
            self.tick()
            assert self.gap > 0
            if until():
                return True
        return False

    def arrives(self, seconds, rows=slice(None)):
        def home():
            misses = np.linalg.norm(self.plant.poses[: len(self.goals), :2] - self.goals, axis=1)
            return misses[rows].max() < 0.05 and np.abs(self.plant.twists[rows]).max() < 0.02

        return self.run(seconds, home)

    def under_way(self):
        assert self.run(5, lambda: self.plant.twists[:, 0].min() > 0.3)
        return self

    def stands(self, rows, seconds):
        """Whether these robots are sent nothing but zeros for this long."""
        before = len(self.commands)
        self.run(seconds)
        return not np.array(self.commands[before:])[:, rows].any()

    def split(self, hosts):
        """Part these hosts from the rest, both ways."""
        inside = np.isin(np.arange(len(self.hosts.fleets)), hosts)
        self.hosts.links = inside[:, None] == inside

    def heal(self):
        self.hosts.links[:] = True

    def status(self, host):
        return self.hosts.fleets[host].status()

    def leaders(self):
        return [host for host, fleet in enumerate(self.hosts.fleets) if fleet and fleet.status().coordinating]
