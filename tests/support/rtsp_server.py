"""A small RTSP server on loopback: H.264 over TCP, with each frame's number as its brightness."""

import contextlib
import itertools
import re
import socket
import struct
import sys
import time

import av
import numpy as np

FPS = 25
SDP = "v=0\r\ns=test\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\na=control:a\r\n"


def negotiate(connection):
    lines = connection.makefile("r", newline="\r\n")
    while request := "".join(itertools.takewhile(str.strip, lines)):
        method, body = request.split()[0], SDP if request.startswith("DESCRIBE") else ""
        head = f"RTSP/1.0 200 OK\r\n{re.search(r'CSeq: [0-9]+', request)[0]}\r\nSession: 1\r\n"
        if method == "SETUP":
            head += "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n"
        connection.sendall(f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode())
        if method == "PLAY":
            return


def stream(connection):
    codec, sequence = av.CodecContext.create("libx264", "w"), itertools.count()
    codec.width, codec.height, codec.pix_fmt, codec.gop_size = 160, 120, "yuv420p", 5
    codec.framerate, codec.options = FPS, {"tune": "zerolatency", "preset": "ultrafast"}
    start = time.monotonic()
    for number in itertools.count():
        time.sleep(max(start + number / FPS - time.monotonic(), 0))
        frame = av.VideoFrame.from_ndarray(np.full((120, 160, 3), number % 250, np.uint8), "bgr24")
        frame.pts = number
        for packet in codec.encode(frame):
            units = re.split(b"\0?\0\0\1", bytes(packet))[1:]
            for unit in units:
                kind, stamp = 96 | (unit is units[-1]) << 7, number * 90000 // FPS
                rtp = struct.pack(">BBHII", 0x80, kind, next(sequence) % 65536, stamp, 1) + unit
                connection.sendall(struct.pack(">cBH", b"$", 0, len(rtp)) + rtp)


def main(port):
    with socket.create_server(("127.0.0.1", int(port))) as listener:
        print("ready", flush=True)
        while True:
            with listener.accept()[0] as connection, contextlib.suppress(OSError):
                negotiate(connection)
                stream(connection)


if __name__ == "__main__":
    main(*sys.argv[1:])
