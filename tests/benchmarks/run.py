"""`make bench`, or `make bench ONLY="counting missions"`. It stops if an answer differs from the peer's."""

import importlib
import os
import platform
import sys

from pelife_helpers.text import number

BENCHMARKS = ["counting", "missions", "tolerances", "fitting", "prognosis", "command", "coverage"]
BENCHMARKS += ["heating", "ripple", "rounding"]

if __name__ == "__main__":
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Peer | Ours (s) | Peer (s) | Peer / ours | Target | MB, ours | MB, peer |\n" + "|---" * 8 + "|")
    for name in sys.argv[1:] or BENCHMARKS:
        for row in importlib.import_module(f".{name}", __package__).run():
            ratio, target = row["peer_s"] / row["ours_s"], row["target"]
            verdict = (
                f"{number(target, 2 if target < 1 else 3)}, {'met' if ratio >= target else 'MISSED'}" if target else ""
            )
            memory = (f"{mb:.0f}" for mb in row["mb"]) if "mb" in row else ("", "")
            cells = (
                row["work"],
                row["peer"],
                number(row["ours_s"], 2),
                number(row["peer_s"], 2),
                number(ratio, 2),
                verdict,
            )
            print("|", " | ".join([*cells, *memory]), "|", flush=True)
