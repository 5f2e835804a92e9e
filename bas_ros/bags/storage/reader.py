"""Stream the messages of a bag, however it is stored and whatever is left of it."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import yaml

from bas_ros.bags.storage.messages import CLOCK_TOPIC, GRID, decode
from bas_ros.bags.storage.recover_mcap import RecoveredMcap
from bas_ros.bags.storage.recover_sqlite import RecoveredSqlite, needs_recovery
from bas_ros.bags.storage.ros1 import Ros1File
from bas_ros.bags.storage.storage_file import SerializedMessage, Storage, Topic, WholeFile, zstd
from bas_ros.errors import BagError

Progress = Callable[[float], None]  # takes the share done, 0 to 1, of one pass through a bag

_SUFFIXES = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"  # no CDR message starts so
_PROGRESS_EVERY = 500  # messages
_UNPACK_BLOCK = 1 << 16  # bytes; at most this much before a cut is lost


class Bag:
    """An open bag: a folder, its metadata.yaml, or one storage file. Never changes it. A context manager."""

    def __init__(self, path: str | PathLike[str], progress: Progress | None = None) -> None:
        self.path = Path(os.path.expanduser(path))
        if self.path.name == "metadata.yaml":
            self.path = self.path.parent
        self.notes: list[str] = []  # what could not be read, and whatever else readers of the bag should be told
        self.doubts: list[str] = []  # those of the notes that say that a part of the run is missing
        self.counts: Counter[Topic] = Counter()
        self._progress = progress
        self._scratch = TemporaryDirectory(prefix="bas_ros_")
        try:
            self._files = {file: self._open(file) for file in map(self._unpacked, self._storage_files())}
            for storage in self._files.values():
                self.counts.update(storage.counts)
            if self.notes and not self.counts.total():
                raise BagError(f"{self.path}: no message can be read. {' '.join(self.notes)}")
        except OSError as error:
            self._scratch.cleanup()
            raise BagError(f"{self.path}: cannot be read: {error}") from error
        except BaseException:
            self._scratch.cleanup()
            raise

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, *_: object) -> None:
        self._scratch.cleanup()

    @property
    def topics(self) -> list[Topic]:
        """Those with at least one message, by name."""
        return sorted(topic for topic, count in self.counts.items() if count)

    @property
    def simulated(self) -> bool:
        """Whether its time is a simulator's."""
        return self.counts[CLOCK_TOPIC] > 0

    def note(self, text: str) -> None:
        """Add to `notes`, once."""
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, text: str) -> None:
        """Add to `notes` and to `doubts`, once."""
        self.note(text)
        if text not in self.doubts:
            self.doubts.append(text)

    def records(self, topics: Collection[Topic]) -> Iterator[SerializedMessage]:
        """The serialised messages on these topics, oldest first."""
        wanted = set(topics)
        total = sum(self.counts[topic] for topic in wanted)
        if not total:
            return
        stream = (record for file in self._files for record in self._records_of(file, wanted))
        for done, (topic, time, data) in enumerate(stream):
            if self._progress and done % _PROGRESS_EVERY == 0:
                self._progress(min(1.0, done / total))
            if data[:4] == _ZSTD_MAGIC:
                with suppress(zstd.ZstdError):  # it then fails to decode, which is noted
                    data = zstd.decompress(data)
            yield topic, time, data

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, int, Any]]:
        """As `records`, decoded. The topics must be of standard types."""
        for topic, time, data in self.records(topics):
            try:
                message = decode(data, topic.kind)
            except Exception:  # rosbags lets through whatever the bytes happen to trip
                tell = (
                    self.doubt if topic.kind == GRID else self.note
                )  # lost poses show as gaps, but a lost map would not
                tell(f"Some messages on {topic.name} are not valid {topic.kind}, and were left out.")
            else:
                yield topic, time, message

    def _storage_files(self) -> list[Path]:
        if not self.path.exists():
            raise BagError(f"{self.path}: no such bag")
        if not self.path.is_dir():
            if not self.path.name.endswith((*_SUFFIXES, ".bag")):
                raise BagError(f"{self.path} is not a bag: give a rosbag2 folder, or a .mcap, .db3 or ROS 1 .bag file")
            return [self.path]
        # By the unpacked name, since `ros2 bag play` leaves an unpacked copy beside a compressed file.
        present = sorted(file for file in self.path.iterdir() if file.name.endswith(_SUFFIXES))
        files = {file.name.removesuffix(".zstd"): file for file in present}
        if not files:
            raise BagError(f"{self.path} is not a bag: it holds no .mcap or .db3 file")
        return [files[name] for name in self._parts(sorted(files, key=_counting_order))]

    def _parts(self, present: list[str]) -> list[str]:
        """Which of the storage files that are present make up the run, in order."""
        listed = self._listed_files()
        found = [name for name in listed if name in present]
        if not found and len(present) >= len(listed):  # they were renamed, or there is no list
            return present
        for name in listed:
            if name not in present:
                self.doubt(f"{name} is missing, and with it a part of the run.")
        copies = {Path(name).stem for name in listed}  # a part may have been converted to the other storage
        for name in present if found else ():
            if Path(name).stem not in copies:
                self.doubt(f"{name} is not listed in metadata.yaml, so it was left out. Give it by itself to read it.")
        return found or present

    def _listed_files(self) -> list[str]:
        """What metadata.yaml lists; nothing if it is damaged or, as after a kill, absent."""
        try:
            with (self.path / "metadata.yaml").open("rb") as file:
                metadata = yaml.load(file, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
            paths = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
            return [Path(path).name.removesuffix(".zstd") for path in paths]
        except (OSError, yaml.YAMLError, KeyError, TypeError):
            self.note("metadata.yaml is missing or damaged, so the recording may have been cut short.")
            return []

    def _unpacked(self, file: Path) -> Path:
        if file.suffix != ".zstd":
            return file
        target = Path(mkdtemp(dir=self._scratch.name), file.stem)
        with zstd.open(file) as packed, target.open("wb") as plain:
            try:
                while block := packed.read1(_UNPACK_BLOCK):
                    plain.write(block)
            except (EOFError, zstd.ZstdError):
                self._note_damage(target)
        return target

    def _open(self, file: Path) -> Storage:
        if file.suffix == ".bag":
            return Ros1File(file)
        if file.suffix == ".db3" and needs_recovery(file):
            return self._recover(file)
        try:
            return WholeFile(self._plainly_named(file))
        except Exception:  # damage surfaces in rosbags as any kind of error
            return self._recover(file)

    def _plainly_named(self, file: Path) -> Path:
        """rosbags puts the path into a URI unescaped, which also needs it to be UTF-8."""
        if not re.search("[?#%\udc80-\udcff]", str(file)):
            return file
        link = Path(mkdtemp(dir=self._scratch.name), "bag" + file.suffix)
        link.symlink_to(file.resolve())
        return link

    def _recover(self, file: Path) -> Storage:
        self._note_damage(file)
        return RecoveredSqlite(file, Path(self._scratch.name)) if file.suffix == ".db3" else RecoveredMcap(file)

    def _note_damage(self, file: Path) -> None:
        self.doubt(f"{file.name} was cut short or is damaged; all that follows the damage is left out.")

    def _records_of(self, file: Path, topics: set[Topic]) -> Iterator[SerializedMessage]:
        given: Counter[Topic] = Counter()
        try:
            for record in self._files[file].records(topics):
                given[record[0]] += 1
                yield record
        except Exception:  # damage in the middle of a file that opened well
            if file.suffix == ".bag":
                self._note_damage(file)
                return
            self._files[file] = self._recover(file)
            for record in self._files[file].records(topics):
                given[record[0]] -= 1
                if given[record[0]] < 0:
                    yield record


def _counting_order(name: str) -> list[str]:
    """Sorts run_2 before run_10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
