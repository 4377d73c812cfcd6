# SPDX-License-Identifier: GPL-2.0
"""Repeats one of numpy's routines for ever.

    numeric.py dgemm|solve|svd|eigh|fft

OpenBLAS does the work of the first four.
"""
import sys

import numpy

random = numpy.random.default_rng(1)
left, right = random.random((2, 768, 768))
product = numpy.empty_like(left)
signal = random.random(1 << 17)

routine = {
    "dgemm": lambda: numpy.matmul(left, right, out=product),
    "solve": lambda: numpy.linalg.solve(left, right[0]),
    "svd": lambda: numpy.linalg.svd(left[:400, :400]),
    "eigh": lambda: numpy.linalg.eigh(left[:500, :500]),
    "fft": lambda: numpy.fft.irfft(numpy.fft.rfft(signal)),
}[sys.argv[1]]
while True:
    routine()
