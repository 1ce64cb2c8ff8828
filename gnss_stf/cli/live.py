"""`gnss-stf live`: the filter in real time."""

import math
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from gnss_stf.cli.live_display import Display
from gnss_stf.cli.live_options import Base, Estimation, Outputs, Source
from gnss_stf.cli.options import Settings, expand_groups
from gnss_stf.cli.printing import has_terminal, print_lines
from gnss_stf.errors import DataError, UsageError

if TYPE_CHECKING:
    from gnss_stf.live.loop import Loop

SourceName = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="A serial port, tcp://HOST:PORT, ntrip[s]://[USER@]HOST[:PORT]/MOUNTPOINT, - for"
        " standard input, or a log to replay. It sends UBX, RTCM 3 or Android's text.",
    ),
]
Navigation = Annotated[
    list[str] | None,
    Argument(metavar="[FILE...]", help="Navigation files or an earlier log, for a warm start."),
]


@expand_groups
def live(
    name: SourceName,
    files: Navigation = None,
    *,
    outputs: Outputs,
    estimation: Estimation,
    source: Source,
    base: Base,
    settings: Settings,
) -> None:
    """Position a receiver in real time, and serve NMEA."""
    from gnss_stf.cli.download_bar import download_bar
    from gnss_stf.formats.inputs import open_inputs
    from gnss_stf.formats.request import checked_seconds
    from gnss_stf.formats.times import noon_gps_s
    from gnss_stf.links.addresses import parse_source
    from gnss_stf.live import navigation, status
    from gnss_stf.live import outputs as out
    from gnss_stf.live.base import BaseFile, BaseStream
    from gnss_stf.live.decoding import StreamReader
    from gnss_stf.live.loop import Feed, Loop
    from gnss_stf.live.rehearsal import rehearse
    from gnss_stf.live.replay import replay
    from gnss_stf.live.session import Session
    from gnss_stf.positioning.positioner import Positioner

    config, files, date_gps_s = settings.load(), files or [], noon_gps_s(source.date, "--date")
    positioner = Positioner(
        config, estimation.method, lag_s=checked_seconds(estimation.lag, "--lag")
    )
    gga = source.uploader(lambda: session.gga())
    rover = parse_source(name, source.baud, gga)
    station = None if base.base is None else parse_source(base.base, source.baud, gga)
    antenna_ecef_m = base.antenna_ecef_m()
    _check(rover, station, source, outputs, base)
    records = [path for path in (outputs.record, base.record_base) if path]
    inputs = [str(it) for it in (rover, station, *files) if isinstance(it, str | Path)]
    named = outputs.named or ([] if os.isatty(1) else ["-"])
    targets = out.parse_targets(named, records, [*inputs, settings.config])

    display = Display()
    ephemerides = navigation.read_navigation(files, date_gps_s)
    if source.fetch:
        log = str(rover) if isinstance(rover, Path) else None
        with download_bar() as bar:
            ephemerides = navigation.fetch_start(log, date_gps_s, config, ephemerides, bar)
    positioner.add_ephemerides(ephemerides)
    for warning in ephemerides.warnings:
        display.warn(warning)
    reference: BaseFile | BaseStream | None = None
    if isinstance(station, Path):
        reference = BaseFile(open_inputs([station], date_gps_s=date_gps_s), antenna_ecef_m)
    elif station:
        reference = BaseStream(station.name, antenna_ecef_m, date_gps_s)

    def recording(path: Path | None) -> out.GrowingFile | None:
        return out.GrowingFile(path, append=True) if path else None

    with ExitStack() as stack:
        sinks = stack.enter_context(closing(out.Outputs(targets, display.warn)))
        rehearse(config, estimation.method, bool(estimation.lag), station is not None)
        session = Session(positioner, sinks, display.warn, reference)
        loop = stack.enter_context(closing(Loop(session, source.reconnect)))
        stack.enter_context(_stopped_by_signals(loop.stop))
        loop.watchers += [
            status.Announcer(loop, display.warn, display.note),
            lambda: display.update(lambda: status.status_lines(loop)),
        ]
        if source.fetch and not isinstance(rover, Path) and date_gps_s is None:
            loop.watchers.append(navigation.Renewal(session, config, display.warn))
        if has_terminal() and not (os.isatty(1) and any(t.is_standard_output for t in targets)):
            stack.enter_context(display.shown())
        if isinstance(reference, BaseStream) and station and not isinstance(station, Path):
            loop.listen(Feed(station, reference.feed, recording(base.record_base)))
        with _excused_by_a_stop(loop, display):
            if isinstance(rover, Path):
                with closing(replay(rover, date_gps_s, ephemerides)) as steps:
                    loop.play(steps, 1.0 if source.speed is None else source.speed)
            else:
                reader = StreamReader(rover.name, date_gps_s, ephemerides)
                loop.follow(rover, reader, recording(outputs.record))
            session.finish()
    print_lines(status.summary_lines(loop), display.say)
    if sinks.failure:
        raise sinks.failure


def _check(rover: object, station: object, source: Source, outputs: Outputs, base: Base) -> None:
    from gnss_stf.links.local import Pipe
    from gnss_stf.links.ntrip import NtripClient

    is_file = isinstance(rover, Path)
    has_caster = any(isinstance(link, NtripClient) for link in (rover, station))
    faults = {
        "--speed: only a file is replayed": source.speed is not None and not is_file,
        "--speed: give a factor, or 0 for no waiting": not 0 <= (source.speed or 0) < math.inf,
        "--record: the source is a file already": outputs.record and is_file,
        "--record-base needs a stream as --base": base.record_base
        and (station is None or isinstance(station, Path)),
        "--base-position needs --base": base.base_position and station is None,
        "--gga needs an ntrip:// source or base": (source.gga or source.gga_position)
        and not has_caster,
        "--base: the base cannot be the source itself": station == rover,
        "-: standard input is a terminal; pipe a receiver's bytes in": Pipe() in (rover, station)
        and sys.stdin is not None
        and sys.stdin.isatty(),
    }
    for message, is_so in faults.items():
        if is_so:
            raise UsageError(message)


@contextmanager
def _excused_by_a_stop(loop: "Loop", display: Display) -> Iterator[None]:
    """Having no position is an error only if the input ran to its end without one."""
    try:
        yield
    except DataError as error:
        if not loop.is_stopped:
            raise
        display.warn(str(error))


@contextmanager
def _stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first signal ends the run in good order. A second acts as it usually does."""
    numbers = [getattr(signal, it) for it in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, it)]
    usual = {it: signal.getsignal(it) for it in numbers if signal.getsignal(it) != signal.SIG_IGN}

    def restore() -> None:
        for number, handler in usual.items():
            signal.signal(number, handler)

    def handle(*_: object) -> None:
        stop()
        restore()

    for number in usual:
        signal.signal(number, handle)
    try:
        yield
    finally:
        restore()
