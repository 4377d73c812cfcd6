# SPDX-License-Identifier: GPL-2.0
"""Writes an endless video in the YUV4MPEG2 format, as input for encoders.

The camera pans to and fro over a textured scene, a square crosses it, and
each frame has its own grain, so motion search and residuals both have work.
"""
import sys

import numpy

WIDTH, HEIGHT, FRAME_CNT, SQUARE = 640, 360, 50, 96
random = numpy.random.default_rng(1)


def texture(height, width):
    """Sums noise at several scales, which gives both edges and flat areas."""
    total = numpy.zeros((height, width))
    for scale in (2, 7, 23, 61):
        coarse = random.random((height // scale + 1, width // scale + 1))
        fine = coarse.repeat(scale, 0).repeat(scale, 1)
        total += fine[:height, :width] * scale ** 0.5
    return 16 + 219 * total / total.max()


scenes = [texture(HEIGHT + FRAME_CNT, WIDTH + 3 * FRAME_CNT) for _ in "YUV"]
square = texture(SQUARE, SQUARE)


def frame(time):
    y, u, v = (scene[time:, 3 * time:][:HEIGHT, :WIDTH] for scene in scenes)
    y = y + random.normal(0, 2, y.shape)
    y[4 * time:, 9 * time:][:SQUARE, :SQUARE] = square
    planes = (y, u[::2, ::2], v[::2, ::2])
    return b"FRAME\n" + b"".join(p.astype("uint8").tobytes() for p in planes)


frames = [frame(time) for time in range(FRAME_CNT)]
sys.stdout.buffer.write(b"YUV4MPEG2 W%d H%d F25:1 Ip C420\n" % (WIDTH, HEIGHT))
while True:
    sys.stdout.buffer.writelines(frames + frames[-2:0:-1])
