# SPDX-License-Identifier: GPL-2.0
"""Threads that take turns at the interpreter's lock, until SIGTERM."""
import json
import os
import signal
import threading
import zlib

is_stopping = False


def work():
    table = {str(i): [i, i / 4] for i in range(500)}
    while not is_stopping:
        packed = zlib.compress(json.dumps(table).encode())
        if json.loads(zlib.decompress(packed)) != table:
            os.abort()


def stop(*_):
    global is_stopping
    is_stopping = True


threading.excepthook = lambda _: os.abort()
signal.signal(signal.SIGPIPE, lambda *_: None)
signal.signal(signal.SIGTERM, stop)
other = threading.Thread(target=work)
other.start()
print("ready", flush=True)
work()
other.join()
print("ok")
