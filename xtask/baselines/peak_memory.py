"""Runs a command, and prints its peak resident memory in megabytes and its CPU seconds.

python3 peak_memory.py CAP_MB COMMAND...    # a cap of 0 is none
"""

import resource
import subprocess
import sys

cap_bytes = int(float(sys.argv[1]) * 1e6)
if cap_bytes:
    resource.setrlimit(resource.RLIMIT_AS, (cap_bytes, cap_bytes))
subprocess.run(sys.argv[2:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
bytes_per_unit = 1 if sys.platform == "darwin" else 1024
print(usage.ru_maxrss * bytes_per_unit / 1e6, usage.ru_utime + usage.ru_stime)
