"""The speed of openEMS, run as a program, on a grid of our size with a lossy ball in it.

It has metal walls in place of absorbing layers, and its set-up is not counted. Both favour openEMS.
"""

import math
import resource
import subprocess
import tempfile
from pathlib import Path

SHORT, LONG = 20, 420


def scene(grid: list[int], cell_m: float, steps: int) -> str:
    """Its input file, in units of one cell."""
    lines = "".join(
        f"<{axis}Lines>{','.join(str(line - count // 2) for line in range(count))}</{axis}Lines>"
        for axis, count in zip("XYZ", grid, strict=True)
    )
    walls = " ".join(f'{axis}{end}="PEC"' for axis in "xyz" for end in ("min", "max"))
    radius = min(grid) // 2 - 24
    return f"""<?xml version="1.0"?>
<openEMS>
  <FDTD NumberOfTimesteps="{steps}" endCriteria="0" f_max="9e9">
    <Excitation Type="0" f0="6e9" fc="3e9"/>
    <BoundaryCond {walls}/>
  </FDTD>
  <ContinuousStructure CoordSystem="0">
    <Properties>
      <Material Name="ball">
        <Property Epsilon="48" Kappa="5"/>
        <Primitives><Sphere Priority="1" Radius="{radius}"><Center X="0" Y="0" Z="0"/></Sphere></Primitives>
      </Material>
      <Excitation Name="dipole" Type="0" Excite="1,0,0">
        <Primitives>
          <Box Priority="2"><P1 X="{radius + 2}" Y="0" Z="0"/><P2 X="{radius + 3}" Y="0" Z="0"/></Box>
        </Primitives>
      </Excitation>
    </Properties>
    <RectilinearGrid DeltaUnit="{cell_m}" CoordSystem="0">{lines}</RectilinearGrid>
  </ContinuousStructure>
</openEMS>
"""


def run_seconds(text: str) -> float:
    """The CPU time of one run of its fastest engine on one thread."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scene.xml").write_text(text)
        command = ["openEMS", "scene.xml", "--engine=fastest", "--numThreads=1"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def updates_per_s(grid: list[int], cell_m: float) -> float:
    """Cell updates a second, from the difference between a long run and a short one."""
    short, long = (run_seconds(scene(grid, cell_m, steps)) for steps in (SHORT, LONG))
    return math.prod(grid) * (LONG - SHORT) / (long - short)
