# SPDX-License-Identifier: GPL-2.0
"""Updates, sorts and serialises records, for ever."""
import json
import random

records = {f"name{i}": {"id": i, "score": i / 7} for i in range(20000)}
while True:
    names = [f"name{random.randrange(20000)}" for _ in range(200)]
    for name in names:
        record = records[name]
        record["score"] = record["score"] * 0.9 + len(name)
    best = sorted((records[name] for name in names), key=lambda r: r["score"])
    json.loads(json.dumps(best[:20]))
