"""Print every figure of docs/benchmarks.md afresh: python benchmarks/everything.py

It runs each script of this folder in turn, which takes hours on two cores. One that fails stops no other.
"""

import argparse
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve()

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Only these scripts, such as accuracy.")
    parser.add_argument("--libemg", metavar="PYTHON", help="An interpreter that has LibEMG.")
    parser.add_argument("--micropython", metavar="ELF", help="See micropython_cost.py.")
    given = parser.parse_args()
    failed = []
    needs = {"host_speed": "libemg", "micropython_cost": "micropython"}
    for name in given.names or sorted(path.stem for path in HERE.parent.glob("*.py") if path != HERE):
        print(f"\n# {name}", flush=True)
        arguments = [getattr(given, needs[name])] if name in needs else []
        if None in arguments:
            print(f"Skipped. Give --{needs[name]}.")
        elif subprocess.call([sys.executable, HERE.with_name(f"{name}.py"), *arguments]):
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}." if failed else 0)
