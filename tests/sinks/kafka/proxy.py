"""A proxy on 127.0.0.1 in front of one real broker, which makes it act as an older or a faulty one would."""

import contextlib
import re
import socket
import socketserver
import struct
import threading
import time

PRODUCE, METADATA, FIND_COORDINATOR, SASL_HANDSHAKE, API_VERSIONS = 0, 3, 10, 17, 18
SASL_AUTHENTICATE, DESCRIBE_CLUSTER = 36, 60
_NOT_LEADER = 6


class Proxy(socketserver.ThreadingTCPServer):
    """`newest` caps the version of each API. A request of the API `hang_up_at` ends its connection."""

    daemon_threads = True

    def __init__(self, broker, newest=None, hang_up_at=None):
        super().__init__(("127.0.0.1", 0), _Connection)
        host, port = broker.rsplit(":", 1)
        self.broker, self.newest, self.hang_up_at = (host, int(port)), newest or {}, hang_up_at
        self.bootstrap = f"127.0.0.1:{self.server_address[1]}"
        self.to_refuse, self.refused = None, 0

    def refuse_first_batch(self, topic, error=_NOT_LEADER):
        """The topic's first batch is held up, and then gets this error. It must have one partition."""
        self.newest[PRODUCE] = 7  # later versions have another layout
        self.to_refuse, self.error = topic.encode(), error

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        self.asked, self.renamed = {}, {}
        with socket.create_connection(self.server.broker) as broker:
            answers = threading.Thread(target=_relay, args=[broker, self.request, self.answer], daemon=True)
            answers.start()
            _relay(self.request, broker, self.question)
            answers.join()

    def question(self, frame):
        proxy, (api, version) = self.server, struct.unpack_from(">hh", frame)
        self.asked[frame[4:8]] = (api, version)
        if api == proxy.hang_up_at:
            raise ConnectionError
        if api == PRODUCE and (topic := proxy.to_refuse) and (name := _sized(topic)) in frame:
            proxy.to_refuse, self.renamed[frame[4:8]] = None, name
            time.sleep(0.5)  # for the client to send more behind it
            return frame.replace(name, name[:-1] + b"X")  # the broker knows no such topic
        return frame

    def answer(self, frame):
        proxy, (api, version) = self.server, self.asked.pop(frame[:4])
        if api == API_VERSIONS:
            return _capped(frame, version, proxy.newest)
        if api in (METADATA, FIND_COORDINATOR, DESCRIBE_CLUSTER):
            theirs, ours = (struct.pack(">i", each[1]) for each in (proxy.broker, proxy.server_address))
            return re.sub(rb"(127\.0\.0\.1|localhost)" + re.escape(theirs), lambda m: m[1] + ours, frame)
        if name := self.renamed.pop(frame[:4], None):
            proxy.refused += 1
            before, _, after = frame.partition(name[:-1] + b"X")
            return before + name + after[:8] + struct.pack(">h", proxy.error) + after[10:]
        return frame


def _sized(name):
    return struct.pack(">h", len(name)) + name


def _relay(source, target, change):
    with contextlib.suppress(OSError), source.makefile("rb") as reader:
        while len(size := reader.read(4)) == 4:
            target.sendall(size + change(reader.read(int.from_bytes(size))))
    for each in (source, target):
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)


def _capped(frame, version, newest):
    """The answer lists each API as three 16-bit numbers: its key, and its oldest and newest version."""
    first, count, step = (7, frame[6] - 1, 7) if version >= 3 else (10, int.from_bytes(frame[6:10]), 6)
    changed = bytearray(frame)
    for at in range(first, first + count * step, step):
        api, _, latest = struct.unpack_from(">hhh", frame, at)
        struct.pack_into(">h", changed, at + 4, min(latest, newest.get(api, latest)))
    return bytes(changed)
