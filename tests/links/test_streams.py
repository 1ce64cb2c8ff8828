"""NTRIP, TCP, reconnection and the serving port. Every socket here is our own, on loopback."""

import http.client
import io
import random
import socket
import ssl
import subprocess
import time
from contextlib import closing, suppress
from pathlib import Path
from queue import Queue
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_stf.errors import DataError, UsageError
from gnss_stf.links import hosts, link, tcp
from gnss_stf.links.addresses import parse_listener, parse_source
from gnss_stf.links.hosts import LinkError, RefusedError
from gnss_stf.links.link import ClosedError, Ended, Lost, Reader
from gnss_stf.links.local import Pipe, SerialPort
from gnss_stf.links.ntrip import unchunked
from gnss_stf.links.server import Server
from tests.links.caster import Caster, Source, chunked
from tests.support import program, shared

DATA = b"\xd3" + random.Random(1).randbytes(20_000)


def client(caster, login="", mountpoint="CITY", scheme="ntrip", gga=None):
    return parse_source(f"{scheme}://{login}127.0.0.1:{caster.port}/{mountpoint}", 0, gga)


def everything(source):
    pieces = []
    with suppress(ClosedError):
        pieces.extend(source.pieces())
    return b"".join(pieces)


@pytest.mark.parametrize(("versions", "strict"), [((1, 2), False), ((1,), False), ((1,), True)])
def test_both_versions_give_the_stream(versions, strict):
    with Caster(DATA, login=b"me:p@ss/w:rd", versions=versions, strict=strict) as caster:
        assert everything(client(caster, "me:p@ss/w:rd@")) == DATA
    assert len(caster.requests) == 1 + strict


def test_a_real_chunked_body_reads_as_http_client_reads_it():
    body = shared("raw/rtcm/msm7-ntrip-chunked.bin").read_bytes()
    answer = io.BytesIO(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + body)
    response = http.client.HTTPResponse(SimpleNamespace(makefile=lambda _: answer))
    response.begin()
    expected = b""
    with suppress(http.client.IncompleteRead):
        while piece := response.read1():
            expected += piece
    with Caster(body, encode=bytes) as caster:
        assert everything(client(caster)) == expected
    assert len(expected) > 0.9 * len(body)


@given(st.binary(max_size=600), st.integers(1, 40))
def test_chunks_may_be_cut_anywhere(data, size):
    coded = chunked(data)
    assert b"".join(unchunked(coded[at : at + size] for at in range(0, len(coded), size))) == data


def test_damaged_chunks_are_a_lost_link():
    with pytest.raises(LinkError, match="damaged"):
        list(unchunked([b"2\r\nabc?\r\n"]))


def test_str2str_takes_our_caster_for_one(tmp_path):
    def fetch(caster, login, until):
        source = f"ntrip://{login}@127.0.0.1:{caster.port}/CITY"
        command = [program("str2str"), "-in", source, "-out", f"file://{out}", "-d", "100"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, stdin=subprocess.DEVNULL) as process:
            try:
                assert any(until(line) for _, line in zip(range(300), process.stderr, strict=False))
            finally:
                process.terminate()
        return out.read_bytes()

    out = tmp_path / "out.bin"
    with Caster(DATA, login=b"me:right", hold=True) as caster:
        assert fetch(caster, "me:wrong", lambda line: b"401" in line) == b""
        assert fetch(caster, "me:right", lambda line: b" %d B" % len(DATA) in line) == DATA


@pytest.mark.parametrize("versions", [(1,), (1, 2)])
def test_refusals_say_why_and_never_the_password(versions):
    with Caster(DATA, login=b"me:right", versions=versions) as caster:
        for source, cause in [
            (client(caster, "me:hunter2@"), "refuses this user or password"),
            (client(caster), "wants a login"),
            (client(caster, "me:hunter2@", "harbor"), "no such mountpoint; it has HARBOUR, CITY"),
            (client(caster, "me:hunter2@", "HARBOUR"), "does not serve it now"),
        ]:
            with pytest.raises(RefusedError, match=cause) as error:
                everything(source)
            assert "hunter2" not in f"{error.value} {source.name} {source!r}"


def test_a_login_comes_from_the_address_the_environment_or_netrc(tmp_path, monkeypatch):
    def login(given=""):
        return parse_source(f"ntrip://{given}localhost/CITY", 0).login

    netrc = tmp_path / "netrc"
    monkeypatch.setenv("NETRC", str(netrc))
    netrc.write_text("default login all password everywhere\n")
    assert login() is None
    netrc.write_text("machine localhost login me password stored\n")
    assert (login(), login("me@"), login("you@")) == (*[("me", "stored")] * 2, ("you", ""))
    monkeypatch.setenv("GNSS_STF_NTRIP_PASSWORD", "set")
    assert (login(), login("you@")) == (("me", "set"), ("you", "set"))
    assert login("a@b.org:c%20d@") == ("a@b.org", "c d")
    netrc.write_text("machine localhost login me password two hunter2\n")
    with pytest.raises(UsageError, match="cannot be understood") as error:
        login()
    assert "hunter2" not in str(error.value)


def test_tls_checks_the_certificate(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *names], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with Caster(DATA, tls=context) as caster:
        with pytest.raises(RefusedError, match="not trusted"):
            everything(client(caster, scheme="ntrips"))
        assert not caster.requests
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert everything(client(caster, scheme="ntrips")) == DATA


def test_gga_goes_up_once_there_is_a_position():
    sentences = iter([b"", b"", b"$GPGGA,1*00\r\n"])
    with Caster(b"", hold=True) as caster:
        with closing(client(caster, gga=lambda: next(sentences)).pieces()) as pieces:
            for _ in zip(range(30), pieces, strict=False):
                if caster.uploaded:
                    break
        assert caster.uploaded == b"$GPGGA,1*00\r\n"


def test_a_lost_link_is_tried_again_ever_more_slowly(monkeypatch):
    monkeypatch.setattr(link, "FIRST_WAIT_S", 0.01)
    events, data, waits_s = Queue(), b"", []
    with Caster(DATA[:5000], DATA[5000:]) as caster:
        reader = Reader(client(caster), events)
        reader.start()
        while len(waits_s) < 4:
            _, what = events.get(timeout=30)
            if isinstance(what, Lost):
                waits_s.append(what.wait_s)
            else:
                data += what
        reader.stop()
        reader.join()
    assert data == DATA and waits_s == [0.01, 0.02, 0.04, 0.08]


def test_a_link_that_drops_within_the_answers_head_is_not_the_streams_end():
    with Source() as caster:
        caster.talk = lambda link: link.recv(4096) and link.sendall(b"HTTP/1.1 200 OK\r\nServer")
        with pytest.raises(LinkError, match="closed the connection"):
            list(client(caster).pieces())


def test_a_sockets_error_on_windows_keeps_its_words():
    words = "No connection could be made because the target machine actively refused it"
    assert hosts.cause_of(OSError(10061, words)) == words.lower()


def test_a_refusal_at_the_start_is_final(tmp_path):
    with Caster(login=b"me:right") as caster:
        for source, cause in [
            (client(caster, "me:wrong@"), "password"),
            (SerialPort(str(tmp_path / "tty"), 9600), "no such serial port"),
        ]:
            Reader(source, events := Queue()).run()
            _, what = events.get_nowait()
            assert isinstance(what, Ended) and cause in str(what.error)


def test_silence_is_a_lost_link(monkeypatch):
    monkeypatch.setattr(tcp, "SILENCE_S", 0.1)
    with Source(b"", hold=True) as source, pytest.raises(LinkError, match="silent for"):
        everything(tcp.TcpClient("127.0.0.1", source.port))


def test_offline_holds_for_streams(monkeypatch):
    """Our own source plays the outside host."""
    monkeypatch.setattr(hosts, "is_loopback", lambda _: False)
    with Source(DATA) as source, pytest.raises(RefusedError, match="GNSS_STF_OFFLINE"):
        everything(tcp.TcpClient("127.0.0.1", source.port))
    assert not source.connections


def test_what_words_mean():
    """Nothing is opened here."""
    assert parse_source("-", 1) == Pipe()
    assert parse_source("COM12", 9600) == SerialPort("COM12", 9600)
    assert parse_source("/dev/ttyACM9", 9600) == SerialPort("/dev/ttyACM9", 9600)
    assert parse_source("serial://ttyUSB9:57600", 1) == SerialPort("/dev/ttyUSB9", 57600)
    assert parse_source("TCP://[::1]:5000", 1) == tcp.TcpClient("::1", 5000)
    assert parse_source("logs/a@b.ubx", 1) == Path("logs/a@b.ubx")
    assert parse_source("ntrip://localhost/A", 1).name == "ntrip://localhost:2101/A"
    assert parse_listener("tcp://:10110") == parse_listener("tcp://10110") == ("127.0.0.1", 10110)
    for text in [
        "tcp://localhost", "tcp://localhost:70000", "me:hunter2@localhost/A", "ntrip://me:hunter2",
        "ntrip:/me:hunter2@localhost/A", "http://me:hunter2@localhost/A", "ntrip://me:hunter2@/A",
    ]:  # fmt: skip
        with pytest.raises(UsageError) as error:
            parse_source(text, 1)
        assert "hunter2" not in str(error.value)


def test_slow_and_dead_clients_cost_the_others_nothing():
    lines = [b"$%06d,%s\r\n" % (number, b"x" * 990) for number in range(3000)]
    with closing(Server("127.0.0.1", 0)) as server:
        with pytest.raises(DataError, match=r"cannot listen: [a-z ]+; choose"):
            Server(*server.address)
        quick, slow, dead = (socket.create_connection(server.address, 30) for _ in range(3))
        quick.shutdown(socket.SHUT_WR)
        server.write()
        dead.close()
        with quick, quick.makefile("rb") as file:
            for line in lines:
                server.write(line)
                assert file.readline() == line
            assert server.clients == 2
        slow.setblocking(False)
        got = b""
        for _ in range(20):
            server.write()
            time.sleep(0.005)
            with suppress(BlockingIOError):
                got += slow.recv(1 << 22)
    with slow:
        slow.settimeout(30)
        while piece := slow.recv(1 << 22):
            got += piece
    whole = got.splitlines(keepends=True)
    assert 0 < len(whole) < len(lines) and set(whole) <= set(lines)
