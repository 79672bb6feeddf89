"""pandapower's own N-1 of every line and transformer, with no restoration.

`python -m benchmarks.plain.pandapower_n1 NETWORK.json` prints the seconds that a first power flow took to
compile, and those that `run_contingency` took after it.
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
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.9, 1.1
    start = time.perf_counter()
    pandapower.runpp(net)
    compiled = time.perf_counter()
    run_contingency(net, cases)
    print(json.dumps({"compiling": compiled - start, "running": time.perf_counter() - compiled}))


if __name__ == "__main__":
    main(sys.argv[1])
