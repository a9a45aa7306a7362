"""Captures, put together byte by byte after the formats' specifications."""

import ipaddress
import struct

START_NS = 1_766_000_000 * 10**9


def ip(source, destination, protocol, payload):
    ends = ipaddress.ip_address(source).packed + ipaddress.ip_address(destination).packed
    if ":" in source:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + ends + payload
    head = struct.pack("!BBHHHBBH", 0x45, 0, 20 + len(payload), 1, 0, 64, protocol, 0)
    return head + ends + payload


def udp(size, source="10.0.0.2", destination="10.0.0.1", port=5000, payload=None):
    payload = bytes(size - 28) if payload is None else payload
    return ip(source, destination, 17, struct.pack("!4H", 999, port, 8 + len(payload), 0) + payload)


def echo(number, reply=False, device="10.0.0.2", host="10.0.0.1"):
    protocol, kind = (58, 128 + reply) if ":" in host else (1, 8 * (not reply))
    ends = (host, device) if reply else (device, host)
    return ip(*ends, protocol, struct.pack("!BBHHH", kind, 0, 0, 7, number) + bytes(56))


def tunnelled(packet):
    """In GTP-U with the extension that N3 has."""
    head = struct.pack("!BBHI", 0x34, 0xFF, len(packet) + 8, 1) + bytes([0, 0, 0, 0x85, 1, 0, 9, 0])
    return udp(0, "192.0.2.1", "192.0.2.2", 2152, head + packet)


def framed(packet, link):
    kind = b"\x08\x00" if packet[0] >> 4 == 4 else b"\x86\xdd"
    heads = {0: b"\2\0\0\0", 1: bytes(12) + kind, 113: bytes(14) + kind, 276: kind + bytes(18)}
    return heads.get(link, b"") + packet


def pcap(packets, link=1, order="<", nano=False, snap=65535):
    """From (ms, packet) pairs."""
    data = struct.pack(
        f"{order}IHHiIII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 0, 0, snap, link
    )
    for ms, packet in packets:
        seconds, rest = divmod(START_NS + round(ms * 1e6), 10**9)
        frame = framed(packet, link)
        times = seconds, rest if nano else rest // 1000
        data += struct.pack(f"{order}4I", *times, len(frame[:snap]), len(frame)) + frame[:snap]
    return data


def pcapng(packets, links=(1,), order="<"):
    """The packets take the interfaces in turn. Every second interface counts nanoseconds."""

    def block(kind, body):
        body += bytes(-len(body) % 4)
        length = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + length + body + length

    data = block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))
    for number, link in enumerate(links):
        resolution = struct.pack(f"{order}HHB3xI", 9, 1, 9, 0) * (number % 2)
        data += block(1, struct.pack(f"{order}HHI", link, 0, 0) + resolution)
    for count, (ms, packet) in enumerate(packets):
        number = count % len(links)
        frame, time = framed(packet, links[number]), START_NS + round(ms * 1e6)
        time //= 1 if number % 2 else 1000
        head = struct.pack(f"{order}5I", number, *divmod(time, 2**32), len(frame), len(frame))
        data += block(6, head + frame)
    return data


def pings(**hosts):
    """Four, of 7, 9 and 8 ms, and one lost."""
    times = [(0, 1, 0), (7, 1, 1), (100, 2, 0), (200, 3, 0), (209, 3, 1), (300, 4, 0), (308, 4, 1)]
    return [(ms, echo(number, reply, **hosts)) for ms, number, reply in times]


FLOW = [(0.25, udp(100)), (10.5, udp(1400)), (20.75, udp(228))]
