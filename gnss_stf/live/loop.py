"""The main loop. Threads only read links; all that touches the filter happens here."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from queue import Empty, Queue

from gnss_stf.errors import DataError
from gnss_stf.formats.decoding import Decoded
from gnss_stf.links.link import Ended, Event, Link, Lost, Reader
from gnss_stf.live.decoding import StreamReader
from gnss_stf.live.outputs import GrowingFile
from gnss_stf.live.replay import Pace
from gnss_stf.live.session import Session

_TICK_S = 0.05
_QUEUED_PIECES = 256  # Beyond these a reader waits, which slows a pipe that is faster than we are.


@dataclass
class Feed:
    """A link, what takes its bytes, and how it fares."""

    link: Link
    take: Callable[[bytes], None]
    recording: GrowingFile | None = None
    received_bytes: int = 0
    first_byte_s: float | None = None
    trouble: str = ""
    """Why it is down, or nothing."""
    retry_at_s: float | None = None
    has_ended: bool = False


class Loop:
    """Runs a session until its source ends or `stop` is called."""

    def __init__(self, session: Session, reconnect: bool = True) -> None:
        self.session, self._reconnect = session, reconnect
        self.rover: Feed | None = None
        self.reader: StreamReader | None = None
        """The rover's. A replay has neither."""
        self.feeds: list[Feed] = []
        self.watchers: list[Callable[[], None]] = []
        """Called about twenty times a second, and never between an epoch's bytes and its row."""
        self.is_stopped = False
        self._events: Queue[Event] = Queue(_QUEUED_PIECES)
        self._readers: list[Reader] = []
        self._tick_at_s = 0.0

    def stop(self) -> None:
        """End the run soon. A signal handler may call this."""
        self.is_stopped = True

    def listen(self, feed: Feed) -> None:
        """Open a link."""
        self.feeds.append(feed)
        self._readers.append(Reader(feed.link, self._events, self._reconnect))
        self._readers[-1].start()

    def follow(self, link: Link, reader: StreamReader, recording: GrowingFile | None) -> None:
        """Position what a link sends."""
        self.reader = reader

        def take(data: bytes) -> None:
            for step in reader.feed(data):
                self.session.take(step)

        self.rover = Feed(link, take, recording)
        self.listen(self.rover)
        try:
            while not (self._is_over or self.rover.has_ended):
                self._poll(_TICK_S)
                # Bytes that wait in the queue are not overdue, however busy this computer is.
                if self._events.empty() and not self.rover.has_ended:
                    self.session.coast()
        finally:
            for step in reader.finish():
                self.session.take(step)
        if reader.lacks:
            raise DataError(f"{link.name}: {reader.lacks}")

    def play(self, steps: Iterable[Decoded], speed: float) -> None:
        """Position a replay."""
        pace = Pace(speed)
        for step in steps:
            if step.observations is not None and len(tags := step.observations.tag_gps_s):
                while self._poll(min(pace.wait_s(tags[0]), _TICK_S)) or pace.wait_s(tags[0]):
                    if self._is_over:
                        break
            if self._is_over:
                return
            self.session.take(step)

    def close(self) -> None:
        """Close the links, and record what had been read but not yet used."""
        for reader in self._readers:
            reader.stop()
        while not self._events.empty():
            link, what = self._events.get()
            if isinstance(what, bytes):
                self._record(self._feed_of(link), what)
        for feed in self.feeds:
            if feed.recording:
                feed.recording.close()

    @property
    def _is_over(self) -> bool:
        return self.is_stopped or self.session.outputs.is_unread

    def _feed_of(self, link: Link) -> Feed:
        return next(feed for feed in self.feeds if feed.link is link)

    def _poll(self, timeout_s: float) -> bool:
        """Deal with one event, and return whether there was one."""
        try:
            link, what = self._events.get(timeout=timeout_s)
        except Empty:
            self._tick()
            return False
        self._handle(self._feed_of(link), what)
        if time.monotonic() > self._tick_at_s + 4 * _TICK_S:  # The links leave no pause.
            self._tick()
        return True

    def _tick(self) -> None:
        if time.monotonic() >= self._tick_at_s:
            self._tick_at_s = time.monotonic() + _TICK_S
            self.session.outputs.attend()
            for watcher in self.watchers:
                watcher()

    def _handle(self, feed: Feed, what: bytes | Lost | Ended) -> None:
        if isinstance(what, bytes):
            feed.trouble, feed.retry_at_s = "", None
            feed.first_byte_s = feed.first_byte_s or time.monotonic()
            feed.received_bytes += len(what)
            self._record(feed, what)
            feed.take(what)
        elif isinstance(what, Lost):
            feed.trouble, feed.retry_at_s = what.cause, time.monotonic() + what.wait_s
        elif what.error and (feed is self.rover or not feed.received_bytes):
            raise what.error
        else:  # The rover goes on without its base.
            feed.has_ended = True
            feed.trouble = "" if feed is self.rover else "the stream has ended"

    def _record(self, feed: Feed, data: bytes) -> None:
        if feed.recording and not self.session.outputs.attempt(feed.recording, data):
            feed.recording = None
