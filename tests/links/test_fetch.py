"""Downloads, against archives on loopback. No test here names any other host to a socket."""

import gzip
import os
import re
import subprocess
import sys
import time
from datetime import datetime, timedelta

import pytest

from gnss_stf.config import configure, load_config
from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.links import download, fetch, hosts
from gnss_stf.links.fetch import address, fetch_navigation
from gnss_stf.satellites.timescales import DAY_S, calendar_seconds
from tests.links.archive import Archive
from tests.support import ROOT, SAMPLE, shared

MIDNIGHT_S = calendar_seconds(2024, 3, 5)
NOON = (MIDNIGHT_S + 43_200, MIDNIGHT_S + 43_800)
PATH = "/2024/065.rnx"


def navigation(hours=range(0, 24, 2)):
    """Repeat six of the sample's GPS records at these hours after 2024-03-05 00:00."""
    header, end, body = (SAMPLE / "rover.nav").read_text().partition("END OF HEADER\n")
    records = re.findall(r"(?m)^G\d\d .*\n(?: .*\n){7}", body)[:12:2]
    text = header + end
    for hour in hours:
        for lines in (record.splitlines(keepends=True) for record in records):
            toc = datetime(2024, 3, 5) + timedelta(hours=hour)
            lines[0] = f"{lines[0][:4]}{toc:%Y %m %d %H %M %S}{lines[0][23:]}"
            lines[3] = f"    {2 * DAY_S + hour * 3600:19.12E}{lines[3][23:]}"
            text += "".join(lines)
    return text.encode()


DAY = navigation()
PACKED = gzip.compress(DAY)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GNSS_STF_DOWNLOADS", str(tmp_path / "cache"))
    return tmp_path / "cache"


def config(*templates, systems="G", timeout_s=5.0):
    chosen = {"fetch.navigation_urls": list(templates), "fetch.timeout_s": timeout_s}
    return load_config("default", chosen | {"signals.systems": systems})


def kept(cache):
    return [path for path in cache.rglob("*") if path.is_file() and path.name != ".lock"]


def age(cache):
    for path in kept(cache):
        os.utime(path, (time.time() - 1000,) * 2)


def test_a_day_is_downloaded_once_with_progress(cache):
    seen = []
    with Archive({PATH: PACKED}) as archive:
        first = fetch_navigation(NOON, config(archive.template), None, lambda *it: seen.append(it))
        age(cache)
        again = fetch_navigation(NOON, config(archive.template))
    assert archive.requests == [PATH]
    assert len(first) == len(again) == 72
    assert first.sources == again.sources == tuple(map(str, kept(cache)))
    assert (seen[0], seen[-1]) == (("065.rnx", 0, len(PACKED)), ("065.rnx", *[len(PACKED)] * 2))


def stall(request):
    request.answer(PACKED[:100], len(PACKED))
    request.server.closing.wait(10)


def trickle(request):
    request.answer(b"")
    while not request.server.closing.wait(0.01):
        request.wfile.write(b" ")


FAULTS = {
    "missing": (None, "no such file"),
    "login page": (b"<!DOCTYPE html><html><body>Log in</body></html>", "web page"),
    "login": (lambda it: it.answer(b"", 0, 401), "a login is needed"),
    "cut": (lambda it: it.answer(PACKED[:500], len(PACKED)), "cut short at 500 of"),
    "cut gzip of no stated size": (lambda it: it.answer(PACKED[:-200]), "cut short"),
    "cut text of no stated size": (lambda it: it.answer(DAY[:-200]), "cut short"),
    "changed bytes": (PACKED[:300] + bytes(50) + PACKED[350:], "damaged"),
    "empty": (b"", "not RINEX"),
    "another day": (navigation(range(24, 48, 2)), "no records of that day"),
    "too large": (lambda it: it.answer(b"x", download.MAX_BYTES + 1), "the limit"),
    "not HTTP": (lambda it: it.wfile.write(b"\x1b[2Jhello\r\n"), "hello"),
    "stall": (stall, "no answer in time"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_answer_is_named_and_not_kept_and_the_next_address_serves(fault, cache):
    content, cause = FAULTS[fault]
    timeout_s = 0.3 if fault == "stall" else 5
    with Archive({PATH: content}) as bad, Archive({PATH: PACKED}) as good:
        with pytest.raises(DataError, match=f"2024-03-05 .*{bad.server_port}: .*{cause}") as error:
            fetch_navigation(NOON, config(bad.template, timeout_s=timeout_s))
        assert str(error.value).isprintable() and not kept(cache)
        found = fetch_navigation(NOON, config(bad.template, good.template, timeout_s=timeout_s))
    assert len(found) == 72 and not found.warnings


def test_a_flaw_inside_or_a_missing_last_line_end_is_no_cut():
    flawed = DAY.replace(b"E+03", b"E+0?", 1).rstrip()
    with Archive({PATH: flawed}) as archive:
        assert len(fetch_navigation(NOON, config(archive.template))) == 71


def test_a_trickle_ends(monkeypatch):
    monkeypatch.setattr(download, "_TIMEOUTS_IN_ALL", 0.05)
    with Archive({PATH: trickle}) as archive, pytest.raises(DataError, match="too slow"):
        fetch_navigation(NOON, config(archive.template))


def test_a_silent_server_is_waited_for_only_once():
    with Archive({PATH: stall}) as archive, pytest.raises(DataError):
        settings = config(archive.template, archive.template + ".gz", timeout_s=0.3)
        fetch_navigation((NOON[0], NOON[0] + DAY_S), settings)
    assert archive.requests == [PATH]


def test_one_missing_day_of_two_is_a_warning():
    with Archive({PATH: PACKED}) as archive:
        found = fetch_navigation((NOON[0], NOON[0] + DAY_S), config(archive.template))
    (warning,) = found.warnings
    assert len(found) == 72 and "2024-03-06" in warning


def test_only_what_is_missing_is_fetched():
    have = parse_navigation(navigation([12]), "mine.nav")
    with Archive({PATH: PACKED}) as archive:
        assert len(fetch_navigation(NOON, config(archive.template), have)) == 6
        assert not archive.requests
        assert len(fetch_navigation(NOON, config(archive.template, systems="GE"), have)) == 78


def test_todays_file_is_renewed_and_at_last_kept(cache, monkeypatch):
    monkeypatch.setattr(fetch, "now_gps_s", lambda: NOON[1])
    with Archive({PATH: navigation(range(0, 14, 2))}) as archive:
        settings = config(archive.template)
        assert len(fetch_navigation(NOON, settings)) == 42
        archive.files[PATH] = None
        assert not fetch_navigation(NOON, settings).warnings and len(archive.requests) == 1
        age(cache)
        assert "earlier, perhaps partial" in fetch_navigation(NOON, settings).warnings[0]
        archive.files[PATH] = DAY
        assert len(fetch_navigation(NOON, settings)) == 72
        assert kept(cache)[0].name.startswith("provisional")
        age(cache)
        monkeypatch.setattr(fetch, "now_gps_s", lambda: NOON[1] + 2 * DAY_S)
        fetch_navigation(NOON, settings)
    (path,) = kept(cache)
    assert not path.name.startswith("provisional")


def test_just_after_midnight_yesterdays_file_serves(monkeypatch):
    now_s = MIDNIGHT_S + DAY_S + 60
    monkeypatch.setattr(fetch, "now_gps_s", lambda: now_s)
    with Archive({PATH: PACKED}) as archive:
        assert len(fetch_navigation((now_s, now_s), config(archive.template))) == 72


def test_a_file_that_ends_before_the_log_gives_way_to_the_next():
    with Archive({PATH: navigation([0, 2])}) as early, Archive({PATH: DAY}) as whole:
        assert len(fetch_navigation(NOON, config(early.template, whole.template))) == 72


def test_a_poorer_file_taken_in_an_outage_is_not_kept_for_good(cache):
    with Archive({PATH: lambda it: it.answer(b"", 0, 503)}) as best, Archive({PATH: DAY}) as gps:
        settings = config(best.template, gps.template, systems="GE")
        fetch_navigation(NOON, settings)
        age(cache)
        best.files[PATH] = navigation(range(24))
        assert len(fetch_navigation(NOON, settings)) == 144


def test_a_damaged_cache_mends_itself(cache):
    with Archive({PATH: PACKED}) as archive:
        fetch_navigation(NOON, config(archive.template))
        kept(cache)[0].write_bytes(PACKED[:400])
        assert len(fetch_navigation(NOON, config(archive.template))) == 72
    assert kept(cache)[0].read_bytes() == PACKED


def test_a_cache_that_cannot_be_written_is_named(cache):
    cache.write_text("a file")
    with Archive() as archive, pytest.raises(DataError, match="GNSS_STF_DOWNLOADS"):
        fetch_navigation(NOON, config(archive.template))


def test_two_processes_at_once_download_once(cache):
    script = (
        "import sys; from gnss_stf.config import load_config;"
        "from gnss_stf.links.fetch import fetch_navigation;"
        "config = load_config('default', {'fetch.navigation_urls': [sys.argv[1]]});"
        f"print(flush=True); input(); print(len(fetch_navigation({NOON}, config)))"
    )

    def slowly(request):
        request.answer(PACKED[:500], len(PACKED))
        time.sleep(0.5)
        request.wfile.write(PACKED[500:])

    with Archive({PATH: slowly}) as archive:
        command = [sys.executable, "-c", script, archive.template]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        both = [subprocess.Popen(command, cwd=ROOT, **pipes) for _ in range(2)]
        for process in both:
            process.stdout.readline()
        for process in both:
            process.stdin.write(b"\n")
        assert [int(process.communicate()[0]) for process in both] == [72, 72]
    assert archive.requests == [PATH] and len(kept(cache)) == 1


def test_a_folder_serves_as_a_mirror_of_a_real_file(tmp_path):
    real = shared("raw/android/gsdc2022/brdc1190.21n.gz")
    span_s = (calendar_seconds(2021, 4, 29, 22, 35),) * 2
    templates = [
        f"{it.resolve().as_uri()}/brdc{{ddd}}0.{{yy}}n.gz" for it in (tmp_path, real.parent)
    ]
    assert len(set(fetch_navigation(span_s, config(*templates)).prn)) >= 30


def test_a_mirrors_login_comes_from_netrc(tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login Aladdin password sesame\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with Archive({PATH: PACKED}) as archive:
        fetch_navigation(NOON, config(archive.template))
    assert archive.logins == ["Basic QWxhZGRpbjpzZXNhbWU="]


def test_a_flawed_netrc_does_not_bar_an_open_archive(tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("nonsense\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with Archive({PATH: PACKED}) as archive:
        assert len(fetch_navigation(NOON, config(archive.template))) == 72


def test_templates_and_limits():
    day = int(MIDNIGHT_S // DAY_S)
    assert address("{yyyy} {yy} {ddd} {mm} {dd} {week} {dow}", day) == "2024 24 065 03 05 2304 2"
    with pytest.raises(UsageError, match="the fields are"):
        address("{year}", day)
    with pytest.raises(DataError, match="the limit is 62"):
        fetch_navigation((MIDNIGHT_S, MIDNIGHT_S + 62 * DAY_S), config())
    with pytest.raises(DataError, match="in the future"):
        fetch_navigation((fetch.now_gps_s() + 3 * DAY_S + 43_200,) * 2, config())


def test_offline_holds_for_a_request_and_for_a_redirection(monkeypatch):
    """Our own archive plays the outside host, so a broken guard reaches nothing else."""
    with Archive({PATH: PACKED}) as outside:
        moved = {PATH: lambda it: it.answer(b"", 0, 302, Location=outside.url + PATH)}
        monkeypatch.setattr(hosts, "is_loopback", lambda host: host == "localhost")
        monkeypatch.setenv("no_proxy", "*")
        with Archive(moved) as inside:
            near = inside.template.replace("127.0.0.1", "localhost")
            for template in (outside.template, near):
                with pytest.raises(DataError, match="GNSS_STF_OFFLINE"):
                    fetch_navigation(NOON, config(template))
            assert inside.requests and not outside.requests
            monkeypatch.delenv("GNSS_STF_OFFLINE")
            assert len(fetch_navigation(NOON, config(near))) == 72


def test_the_default_addresses_are_documented_and_out_of_the_tests_reach():
    """Only text is compared here."""
    assert os.environ["GNSS_STF_OFFLINE"] == "1"
    page = (ROOT / "docs" / "downloads.md").read_text("utf-8")
    for template in load_config().fetch.navigation_urls:
        assert template in page
        assert not hosts.is_loopback(template.split("/")[2])
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for block in re.findall(r"(?ms)^```(?:console|python)\n(.*?)^```", path.read_text("utf-8")):
            assert not re.search(r"--fetch|fetch=True|fetch_navigation|ntrips?://", block), path


def test_the_addresses_can_be_set_on_the_command_line_but_hold_no_password():
    url = "http://127.0.0.1/BRDC{ddd}.Z"
    assert configure(settings=[f"fetch.navigation_urls={url}"]).fetch.navigation_urls == (url,)
    with pytest.raises(UsageError, match="netrc") as error:
        config("https://me:hunter2@127.0.0.1/{ddd}")
    assert "hunter2" not in str(error.value)
