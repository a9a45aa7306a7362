"""The IP packets of a pcap or pcapng file, streamed. GTP-U tunnels are opened."""

import io
import ipaddress
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import dpkt
from dpkt import pcapng

from harqtail._errors import ScenarioError
from harqtail._files.stream import Stream
from harqtail._files.text import Source

MAX_BYTES = 4 << 30
MAX_FRAMES = 2_000_000

_LONGEST_RECORD = 1 << 24
_SAMPLE_FRAMES = 20_000
_GTP_PORT, _GTP_DATA = 2152, 0xFF
_BEFORE_IP = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20}
"""By link type, the bytes before the IP header: loopback, raw IP, and Linux's cooked captures."""

_ETHERNET, _COOKED, _COOKED_2 = 1, 113, 276
_ECHOES = {(1, 8): False, (1, 0): True, (58, 128): False, (58, 129): True}
_DAMAGE = (dpkt.Error, struct.error, ValueError, IndexError, KeyError, AttributeError)


class Packet(NamedTuple):
    """An IP packet. Its ``point`` tells apart the places at which one capture saw it.

    ``echo`` has a ping's identifier and sequence number, and whether it is the reply.
    """

    time_ms: float
    size: int
    source: bytes
    destination: bytes
    ports: tuple[int, int] | None
    echo: tuple[bytes, bool] | None
    point: tuple[object, ...]


def address(packed: bytes) -> str:
    return str(ipaddress.ip_address(packed))


class Capture:
    """Iterate once. Then ``end_ms`` and ``warnings`` are known. Times count from a whole second."""

    def __init__(self, source: Source) -> None:
        source.limit(MAX_BYTES)
        self._source, self._file = source, io.BufferedReader(Stream(source.raw()))
        self._bytes = 0
        self.end_ms, self.warnings = 0.0, list[str]()

    def __iter__(self) -> Iterator[Packet]:
        name, start, kinds, count, found = self._source.name, None, set[int](), 0, 0
        frames = self._blocks() if self._source.head.startswith(b"\n") else self._records()
        try:
            for count, (nanoseconds, kind, interface, frame, length) in enumerate(frames, 1):
                self._check_size(count)
                start = nanoseconds // 10**9 * 10**9 if start is None else start
                time_ms = (nanoseconds - start) / 1e6
                self.end_ms = max(self.end_ms, time_ms)
                kinds.add(kind)
                if packet := _packet(time_ms, kind, interface, frame, length):
                    found += 1
                    yield packet
        except ScenarioError:
            raise
        except _DAMAGE:
            self.warnings.append(f"{name} is cut off or damaged after {count:,} frames.")
        if not found:
            odd = sorted(kinds - {_ETHERNET, *_BEFORE_IP})
            what = f"link type {odd[0]}, as in a gNB's MAC or NGAP capture" if odd else "no IP"
            raise ScenarioError(
                f"{name} holds no IP packets ({what}). Capture on the device's or the core's "
                "network interface."
            )
        self.warnings += self._source.warnings()

    def _check_size(self, count: int) -> None:
        """The first frames tell whether a file is far too long."""
        expected = count * self._source.size / self._bytes if count == _SAMPLE_FRAMES else 0
        if count > MAX_FRAMES or expected > 3 * MAX_FRAMES:
            raise ScenarioError(
                f"{self._source.name} has more than {MAX_FRAMES:,} frames. Keep one flow, or cut "
                "it with editcap -c."
            )

    def _take(self, count: int, may_end: bool = False) -> bytes:
        data = self._file.read(count) if 0 <= count <= _LONGEST_RECORD else b""
        if len(data) != count and not (may_end and not data):
            raise dpkt.NeedData
        self._bytes += count
        return data

    # dpkt's own readers round the times, and take every interface to be like the first.
    def _records(self) -> Iterator[tuple[int, int, int, bytes, int]]:
        head = self._take(24)
        little = head[0] != 0xA1
        header = (dpkt.pcap.LEFileHdr if little else dpkt.pcap.FileHdr)(head)
        unit = 1 if header.magic == dpkt.pcap.TCPDUMP_MAGIC_NANO else 1000
        while head := self._take(16, may_end=True):
            record = (dpkt.pcap.LEPktHdr if little else dpkt.pcap.PktHdr)(head)
            time = record.tv_sec * 10**9 + record.tv_usec * unit
            yield time, header.linktype & 0xFFFF, 0, self._take(record.caplen), record.len

    def _blocks(self) -> Iterator[tuple[int, int, int, bytes, int]]:
        order, interfaces = "<", list[tuple[int, int]]()
        while head := self._take(12, may_end=True):
            if head.startswith(b"\n\r\r\n"):
                order, interfaces = "<" if head[8] == 0x4D else ">", []
            kind, length = struct.unpack(f"{order}II", head[:8])
            data, suffix = head + self._take(length - 12), "LE" * (order == "<")
            if kind == pcapng.PCAPNG_BT_IDB and len(interfaces) < 1000:
                interfaces.append(
                    _interface(getattr(pcapng, f"InterfaceDescriptionBlock{suffix}")(data))
                )
            elif kind == pcapng.PCAPNG_BT_EPB:
                block = getattr(pcapng, f"EnhancedPacketBlock{suffix}")(data)
                link, per_second = interfaces[block.iface_id]
                time = (block.ts_high << 32 | block.ts_low) * 10**9 // per_second
                yield time, link, block.iface_id, block.pkt_data, block.pkt_len


def _interface(block: Any) -> tuple[int, int]:
    """The link type, and the ticks in a second."""
    codes = (o.data[0] for o in block.opts if o.code == pcapng.PCAPNG_OPT_IF_TSRESOL)
    code = next(codes, 6)
    return block.linktype, 2 ** (code & 0x7F) if code & 0x80 else 10**code


def _packet(time_ms: float, kind: int, interface: int, frame: bytes, length: int) -> Packet | None:
    try:
        if kind == _ETHERNET:
            layer = dpkt.ethernet.Ethernet(frame).data
        else:
            layer = _ip(frame[_BEFORE_IP[kind] :])
        where = frame[:4] if kind == _COOKED else frame[4:11] if kind == _COOKED_2 else b""
        carried = layer.data
        tunnelled = isinstance(carried, dpkt.udp.UDP) and carried.dport == _GTP_PORT
        if tunnelled and carried.data[1] == _GTP_DATA:
            layer = _ip(_inside_tunnel(carried.data))
            carried = layer.data
        if not isinstance(layer, dpkt.ip.IP | dpkt.ip6.IP6):
            return None
        size = layer.len if layer.v == 4 else layer.plen and layer.plen + 40
        ports = echo = None
        if isinstance(carried, dpkt.udp.UDP | dpkt.tcp.TCP):
            ports = carried.sport, carried.dport
        elif isinstance(carried, dpkt.icmp.ICMP | dpkt.icmp6.ICMP6):
            reply = _ECHOES.get((1 if layer.v == 4 else 58, carried.type))
            echo = None if reply is None else (bytes(carried.data)[:4], reply)
        # A sender that leaves segmentation to its network card writes no length.
        size = size or length - _BEFORE_IP.get(kind, 14)
        point = (interface, where, tunnelled)
        return Packet(time_ms, max(size, 1), layer.src, layer.dst, ports, echo, point)
    except (*_DAMAGE, TypeError, RecursionError):
        return None


def _ip(data: bytes) -> Any:
    return {4: dpkt.ip.IP, 6: dpkt.ip6.IP6}[data[0] >> 4](data)


def _inside_tunnel(data: bytes) -> bytes:
    """What follows a GTP-U header and its extensions (TS 29.281, 5.1 and 5.2)."""
    place = 12 if data[0] & 0x07 else 8
    while data[0] & 0x04 and data[place - 1]:
        place += 4 * max(data[place], 1)
    return data[place:]
