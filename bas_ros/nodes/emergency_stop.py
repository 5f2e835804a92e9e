"""The `/emergency_stop` service. A client may reach any one controller, so each passes the call on to the rest."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import Int64MultiArray
from std_srvs.srv import SetBool

from bas_ros.nodes import qos
from bas_ros.nodes.inbox import Inbox
from bas_ros.nodes.stop_ledger import StopLedger

STOP_SERVICE = "/emergency_stop"
LEDGER_TOPIC = "/emergency_stop/ledger"


class EmergencyStop:
    """Calls `on_change(engaged)` from the service, or from `sync`."""

    def __init__(self, node: Node, on_change: Callable[[bool], None]) -> None:
        self._ledger, self._on_change, self._engaged = StopLedger(), on_change, False
        self._inbox = Inbox(node, Int64MultiArray, LEDGER_TOPIC, qos.LATCHED_BY_MANY)
        self._publisher = node.create_publisher(Int64MultiArray, LEDGER_TOPIC, qos.LATCHED)
        node.create_service(SetBool, STOP_SERVICE, self._serve)

    def sync(self) -> None:
        """Hear the other controllers."""
        for message in self._inbox.take_all():
            self._ledger.merge(message.data)
        if self._ledger.engaged != self._engaged:
            self._announce()  # now it outlives the controller that was asked

    def _serve(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self.sync()
        if request.data:
            self._ledger.engage()
        else:
            self._ledger.release()
        self._announce()
        response.success, response.message = True, "stop latched" if request.data else "stop released"
        return response

    def _announce(self) -> None:
        if self._ledger.engaged != self._engaged:
            self._engaged = self._ledger.engaged
            self._on_change(self._engaged)
        self._publisher.publish(Int64MultiArray(data=self._ledger.entries))
