"""`tf2_msgs` for tests: the installed one, or else one generated once and kept in the user's cache.

A test that asks for the `tf_message` fixture gets the class, and the nodes it starts can import it too::

    from support.ros import ros  # noqa: F401
    from support.tf2 import tf_message  # noqa: F401

    def test_it(ros, tf_message):
        transforms = ros.listen(tf_message, "/tf")
"""

from functools import cache
from importlib import import_module, util

import pytest

from support.interfaces import generated, make_importable


@cache
def generated_folder():
    """The folder that holds the generated package, or None when ROS has its own."""
    if util.find_spec("tf2_msgs"):
        return None
    return generated("tf2_msgs", {"msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n"})


@pytest.fixture
def tf_message(ros, monkeypatch):
    make_importable(generated_folder(), ros, monkeypatch)
    return import_module("tf2_msgs.msg").TFMessage
