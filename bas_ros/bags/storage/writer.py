"""Write a rosbag2 bag that is valid at every moment, so that a kill leaves it readable."""

from __future__ import annotations

import json
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import Writer

from bas_ros.bags.storage.messages import typestore
from bas_ros.bags.storage.storage_file import Topic
from bas_ros.errors import BagError

Row = tuple[int, int, bytes]  # a value of `BagWriter.ids`, time in ns, serialised message

# One statement for many rows, since SQLite gives up the interpreter for each and a busy controller is slow to
# hand it back. 3 values a row stays under the 32,766 that SQLite takes.
_ROWS_PER_STATEMENT = 2000
_NO_LIMIT = QosTime(0, 0)
_LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    _NO_LIMIT,
    _NO_LIMIT,
    QosLiveliness.AUTOMATIC,
    _NO_LIMIT,
    False,
)


class BagWriter:
    """`rosbags` lays the bag out, but would commit only on closing, so the rows are added here."""

    def __init__(self, path: Path, topics: Collection[Topic], latched: Collection[Topic]) -> None:
        """Raises BagError if `path` exists. A player keeps the last message of `latched` topics for late joiners."""
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() or path.is_symlink():
                raise BagError(f"{path} exists already, and a bag is never overwritten. Choose another path")
            path.mkdir()  # fails if another recorder has just taken it
            self.ids = _lay_out(path, topics, latched)
            self._database = sqlite3.connect(path / "run.db3", check_same_thread=False)
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA synchronous = NORMAL")
        except (OSError, sqlite3.Error) as error:
            raise BagError(f"cannot record to {path}: {error}") from error
        text = (path / "metadata.yaml").read_text(encoding="utf-8")
        self._metadata = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        self._counts: Counter[int] = Counter()
        self._first: int | None = None
        self._last = 0

    def append(self, rows: Sequence[Row]) -> None:
        """Add one or more rows, in order of time. They are on disk, for any rosbag2 reader, on return."""
        with self._database:
            for start in range(0, len(rows), _ROWS_PER_STATEMENT):
                some = rows[start : start + _ROWS_PER_STATEMENT]
                slots = ",".join(["(?,?,?)"] * len(some))
                statement = f"INSERT INTO messages (topic_id, timestamp, data) VALUES {slots}"
                self._database.execute(statement, list(chain.from_iterable(some)))
        self._database.execute("PRAGMA wal_checkpoint")  # some readers ignore the log
        self._counts.update(row[0] for row in rows)
        self._first = rows[0][1] if self._first is None else self._first
        self._last = rows[-1][1]
        self._update_metadata()
        self._save_metadata(json.dumps(self._metadata))  # JSON is YAML, and a hundred times as quick to write

    def close(self) -> None:
        """Leave one plain database file."""
        try:
            self._save_metadata(yaml.safe_dump(self._metadata))
            self._database.execute("PRAGMA busy_timeout = 1000")
            self._database.execute("PRAGMA journal_mode = DELETE")
        finally:
            self._database.close()

    def _update_metadata(self) -> None:
        bag = self._metadata["rosbag2_bagfile_information"]
        for part in (bag, *bag["files"]):
            part["starting_time"] = {"nanoseconds_since_epoch": self._first}
            part["duration"] = {"nanoseconds": self._last - (self._first or 0)}
            part["message_count"] = self._counts.total()
        for entry in bag["topics_with_message_count"]:
            topic = Topic(entry["topic_metadata"]["name"], entry["topic_metadata"]["type"])
            entry["message_count"] = self._counts[self.ids[topic]]

    def _save_metadata(self, text: str) -> None:
        draft = self._path / "metadata.yaml.new"
        draft.write_text(text, encoding="utf-8")
        draft.replace(self._path / "metadata.yaml")


def _lay_out(path: Path, topics: Collection[Topic], latched: Collection[Topic]) -> dict[Topic, int]:
    """Put an empty bag with these topics into the folder `path`, and return their ids."""
    ids = {}
    with TemporaryDirectory(prefix="bas_ros_") as scratch:
        empty = Path(scratch, "run")
        with Writer(empty, version=8) as writer:  # Humble cannot read version 9
            for topic in dict.fromkeys(topics):
                text, digest = _definition(topic.kind)
                qos = [_LATCHED] if topic in latched else []
                added = writer.add_connection(
                    topic.name, topic.kind, msgdef=text, rihs01=digest, offered_qos_profiles=qos
                )
                ids[topic] = added.id
        for file in empty.iterdir():
            shutil.copyfile(file, path / file.name)
    return ids


@cache
def _definition(kind: str) -> tuple[str, str]:
    return typestore().generate_msgdef(kind, ros_version=2)[0], typestore().hash_rihs01(kind)
