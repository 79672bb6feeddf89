"""pandapower's own N-1 of every line and transformer, with no restoration.

`python -m benchmarks.plain.pandapower_n1 NETWORK.json` prints the seconds that `run_contingency` took.
"""

from __future__ import annotations

import json
import sys
import time

import pandapower
from pandapower.contingency import run_contingency


def main(path: str) -> None:
    net = pandapower.from_json(path)
    cases = {kind: {"index": net[kind].index.to_numpy()} for kind in ("line", "trafo")}
    start = time.perf_counter()
    run_contingency(net, cases)
    print(json.dumps({"seconds": time.perf_counter() - start}))


if __name__ == "__main__":
    main(sys.argv[1])
