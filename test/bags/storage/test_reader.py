import os
import shutil
import sqlite3
import struct
from contextlib import closing

import lz4.frame
import numpy as np
import pytest
import yaml
from support.bags import audit_json, bas_ros, track, write_bag

from bas_ros.bags.storage.messages import ODOMETRY, POSE
from bas_ros.bags.storage.reader import Bag
from bas_ros.errors import BagError

FORMS = [
    ("SQLITE3", "NONE"),
    ("SQLITE3", "FILE"),
    ("SQLITE3", "MESSAGE"),
    ("MCAP", "NONE"),
    ("MCAP", "FILE"),
    ("MCAP", "MESSAGE"),
    ("MCAP", "STORAGE"),
]


def passing(**options):
    """Two robots that pass 0.75 m apart at 2 s."""
    yield from track("/a/pose", lambda t: (t / 4, 0, 0), **options)
    yield from track("/b/pose", lambda t: (1 - t / 4, 0.75, 0), **options)


def storage_file(bag):
    (file,) = (each for each in bag.iterdir() if each.name != "metadata.yaml")
    return file


def read(path):
    with Bag(path) as bag:
        return [(topic, time, bytes(data)) for topic, time, data in bag.records(bag.topics)], " ".join(bag.notes)


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_every_form_gives_the_same_messages_as_a_folder_or_a_bare_file(tmp_path, storage, compression):
    expected = sorted(read(write_bag(tmp_path / "plain", passing()))[0])
    bag = write_bag(tmp_path / "bag", passing(), storage=storage, compression=compression)
    assert len(expected) == 162
    for path in (bag, bag / "metadata.yaml", shutil.copy(storage_file(bag), tmp_path)):
        records, notes = read(path)
        assert (sorted(records), notes) == (expected, "")


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_a_truncated_bag_gives_its_beginning_and_says_so(tmp_path, storage, compression):
    bag = write_bag(tmp_path / "bag", passing(seconds=30, kind=ODOMETRY), storage=storage, compression=compression)
    whole, file = read(bag)[0], storage_file(bag)
    os.truncate(file, int(file.stat().st_size * 0.61))
    before = file.read_bytes()
    records, notes = read(bag)
    assert 0.15 * len(whole) < len(records) and records == whole[: len(records)]
    assert "cut short" in notes
    assert audit_json(bag)["min_center_distance"] == pytest.approx(0.75)
    assert file.read_bytes() == before and len(list(bag.iterdir())) == 2


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_no_cut_gives_a_crash_or_a_message_that_was_not_written(tmp_path, storage):
    file = storage_file(write_bag(tmp_path / "bag", passing(), storage=storage))
    whole = read(file)[0]
    for size in range(file.stat().st_size - 1, -1, -997):
        os.truncate(file, size)
        try:
            records, notes = read(file)
        except BagError as error:
            records, notes = [], str(error)
        assert records == whole[: len(records)] and "cut short" in notes


@pytest.mark.parametrize("share", [0.05, 0.3, 0.7])
@pytest.mark.parametrize("sizes", [[700], [0, 90, 4060, 4070, 9000]], ids=["small", "overflowing"])
def test_a_database_cut_before_its_inner_pages_gives_its_share_of_the_messages(tmp_path, sizes, share):
    file = storage_file(write_bag(tmp_path / "bag", passing(), storage="SQLITE3"))
    random = np.random.default_rng(0)
    with closing(sqlite3.connect(file)) as database, database:
        rows = [(2 * 10**18 + k, random.bytes(sizes[k % len(sizes)])) for k in range(4000)]
        database.executemany("INSERT INTO messages (topic_id, timestamp, data) VALUES (1, ?, ?)", rows)
        whole = database.execute("SELECT timestamp, data FROM messages ORDER BY id").fetchall()
    os.truncate(file, int(file.stat().st_size * share))
    with Bag(file) as bag:
        records = [(time, data) for _, time, data in bag.records(bag.topics)]
    assert len(records) > 0.8 * share * len(whole) and records == whole[: len(records)]


def test_damage_in_the_middle_gives_each_earlier_message_once(tmp_path):
    file = storage_file(
        write_bag(tmp_path / "bag", passing(seconds=80, kind=ODOMETRY), storage="MCAP", compression="STORAGE")
    )
    whole, data = read(file)[0], bytearray(file.read_bytes())
    second_chunk = data.index(b"\x28\xb5\x2f\xfd", data.index(b"\x28\xb5\x2f\xfd") + 1)
    data[second_chunk : second_chunk + 4] = b"oops"
    file.write_bytes(data)
    records, notes = read(file)
    assert 0 < len(records) < len(whole) and records == whole[: len(records)] and "damaged" in notes


def test_an_lz4_chunk_is_read_without_an_index(tmp_path):
    file = storage_file(write_bag(tmp_path / "bag", passing(), storage="MCAP"))
    whole, data = read(file)[0], file.read_bytes()
    chunk = 17 + struct.unpack_from("<Q", data, 9)[0]
    (length,) = struct.unpack_from("<Q", data, chunk + 1)
    packed = lz4.frame.compress(data[chunk + 49 : chunk + 9 + length])
    body = data[chunk + 9 : chunk + 37] + struct.pack("<I3sQ", 3, b"lz4", len(packed)) + packed
    file.write_bytes(data[:chunk] + struct.pack("<BQ", 6, len(body)) + body)
    assert read(file)[0] == whole


def test_a_split_bag_is_read_in_order_with_its_metadata_or_without(tmp_path):
    bag = tmp_path / "bag"
    bag.mkdir()
    names = [f"run_{k}.mcap" for k in range(12)]
    for k, name in enumerate(names):
        storage_file(write_bag(tmp_path / str(k), passing(begin=k, seconds=k + 0.96), storage="MCAP")).rename(
            bag / name
        )
    records, notes = read(bag)
    times = [time for _, time, _ in records]
    assert len(times) == 480 and times == sorted(times) and "metadata.yaml is missing" in notes

    (bag / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": {"relative_file_paths": names}}))
    assert read(bag) == (records, "")
    (bag / names[3]).unlink()
    records, notes = read(bag)
    assert len(records) == 440 and "run_3.mcap is missing" in notes


def test_a_bag_needs_no_definitions_and_may_hold_unknown_types(tmp_path):
    strange = [(1.0, "/lidar", ("acme_msgs/msg/Cloud", b"\0\1\0\0junk"))]
    bag = write_bag(tmp_path / "bag", passing(), strange)
    with closing(sqlite3.connect(storage_file(bag))) as database:  # as Foxy and Humble write it
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema; DROP TABLE metadata;")
    found = audit_json(bag)
    assert found["min_center_distance"] == pytest.approx(0.75) and found["notes"] == []


def test_a_malformed_message_is_left_out_with_a_note(tmp_path):
    found = audit_json(write_bag(tmp_path / "bag", passing(), [(1.01, "/a/pose", (POSE, b"\0\1\0\0junk"))]))
    assert found["min_center_distance"] == pytest.approx(0.75)
    assert "/a/pose are not valid" in found["notes"][0]


def test_a_path_may_hold_anything(tmp_path):
    bag = write_bag(tmp_path / "bag", passing()).rename(tmp_path / "run #2? 100%41 é")
    records, notes = read(bag)
    assert (len(records), notes) == (162, "")


def test_progress_rises_through_the_bag(tmp_path):
    shares = []
    with Bag(write_bag(tmp_path / "bag", passing(seconds=40)), shares.append) as bag:
        list(bag.records(bag.topics))
    assert shares == sorted(shares) and shares[0] == 0 and 0.9 < shares[-1] <= 1


@pytest.mark.parametrize("command", ["audit", "replay"])
@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("absent", None, "no such bag"),
        (".", None, "holds no .mcap or .db3"),
        ("old.bag", b"#ROSBAG V2.0", "ROS 1"),
        ("notes.txt", b"hello", "not a bag"),
        ("empty.mcap", b"", "no message can be read"),
        ("empty.db3", b"", "no message can be read"),
        ("noise.db3", bytes(range(256)) * 64, "no message can be read"),
        ("noise.mcap.zstd", bytes(range(256)), "no message can be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_bag_is_refused_in_one_message(tmp_path, command, name, content, words):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    result = bas_ros(command, tmp_path / name)
    assert result.exit_code == 2 and words in result.output


def test_a_whole_bag_is_whole_whatever_it_and_its_file_are_called(tmp_path):
    bag = write_bag(tmp_path / "bag", passing())
    expected = read(bag)
    storage_file(bag).rename(bag / "tuesday.db3")
    assert read(bag.rename(tmp_path / os.fsdecode(b"caf\xe9"))) == expected


def test_a_part_that_the_metadata_does_not_list_is_a_doubt_but_a_converted_copy_is_not(tmp_path):
    bag = write_bag(tmp_path / "bag", passing())
    file = storage_file(bag)
    file.with_suffix(".mcap").touch()
    assert audit_json(bag)["doubts"] == []
    shutil.copy(file, bag / "bag_1.db3")
    assert "bag_1.db3 is not listed" in audit_json(bag)["doubts"][0]


def test_the_home_folder_of_nobody_is_no_such_bag():
    with pytest.raises(BagError, match="no such bag"):
        Bag("~there_is_no_such_user/bag")
