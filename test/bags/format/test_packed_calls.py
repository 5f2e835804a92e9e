import numpy as np
import pytest

from bas_ros.bags.format.packed_calls import Packer, Unpacker

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)


def scan(robot, ranges, angles=ANGLES):
    return {"call": "add_scan", "robot": robot, "stamp": 1.7e9 + 0.1, "angles": angles, "ranges": ranges}


def test_every_bit_comes_back():
    random = np.random.default_rng(0)
    odd = np.array([np.nan, np.inf, -np.inf, -0.0, 1e300, 1e-300, 0.1])
    arrays = [odd, odd[:4], np.empty(0), random.random((3, 5)).T, random.random(9).astype(np.float32).astype(float)]
    packer = Packer()
    unpacker = Unpacker()
    for _ in range(300):
        sent = scan(str(random.integers(3)), arrays[random.integers(5)], arrays[random.integers(2)])
        back = unpacker.unpack(packer.pack(sent))
        assert back.keys() == sent.keys() and back["stamp"] == sent["stamp"]
        for key in ("angles", "ranges"):
            assert (back[key].shape, back[key].tobytes()) == (sent[key].shape, sent[key].tobytes())


@pytest.mark.parametrize(("precision", "most"), [(np.float32, 4), (np.float64, 8)])
def test_a_scan_takes_less_room_than_its_ranges_alone(precision, most):
    random = np.random.default_rng(0)
    packer = Packer()
    scans = [
        scan("a", (2 + np.sin(ANGLES) + random.normal(0, 0.01, 360)).astype(precision).astype(float))
        for _ in range(200)
    ]
    assert np.mean([len(packer.pack(each)) for each in scans]) < most * 360
