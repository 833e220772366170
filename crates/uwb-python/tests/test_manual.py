"""The examples of the manual, the docstring and the notebook run."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
import uwb
from conftest import REPOSITORY


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_blocks_of_a_page_run_in_order(page: str) -> None:
    blocks = re.findall(r"```python\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)
    if not blocks:
        pytest.skip("the page has no Python")
    # There is no Slurm here. The guard is for the workers of the local cluster, which import the script.
    runnable = "".join(block for block in blocks if "SLURMCluster" not in block)
    Path("page.txt").write_text(runnable)
    Path("page.py").write_text("if __name__ == '__main__':\n    exec(open('page.txt').read())\n")
    subprocess.run([sys.executable, "page.py"], check=True)


def test_the_packages_docstring_runs() -> None:
    outcome = doctest.testmod(uwb)
    assert outcome.attempted > 0 and outcome.failed == 0


def test_the_notebook_runs_and_shows_its_pages() -> None:
    notebook = nbformat.read(REPOSITORY / "docs/sweeps-to-channel.ipynb", as_version=4)
    os.mkdir("docs")
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": "docs"}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("<iframe" in data.get("text/html", "") for data in shown) == 2
    assert any("image/png" in data for data in shown)
