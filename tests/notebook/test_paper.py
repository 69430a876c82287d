"""The notebook that reproduces the paper. Its cells hold the assertions.

With TOCSIN_REWRITE_DOCS=1, its stored outputs are replaced by those of the run.
"""

import base64
import io
import os
import re
from pathlib import Path

import nbformat
import numpy as np
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from PIL import Image

PAPER = Path(__file__).parents[2] / "examples" / "paper.ipynb"
STALE = "the stored output is out of date; run `make notebook`"


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def executed(folder):
    """Run in this interpreter, whatever kernels the user has, over sockets in `folder`."""
    notebook = nbformat.read(PAPER, 4)
    kernel = AsyncKernelManager(transport="ipc", ip="kernel")
    kernel.kernel_spec_manager.kernel_dirs = []
    client = NotebookClient(notebook, kernel, timeout=300, startup_timeout=120)
    client.record_timing, client.coalesce_streams = False, True
    client.execute(cwd=str(folder), cleanup_kc=True)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:  # such as Matplotlib's word that it is building its font cache
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    for output in outputs_of(notebook):
        if picture := picture_in(output):
            picture.quantize(128, Image.Quantize.FASTOCTREE).save(png := io.BytesIO(), "png")
            output.data["image/png"] = base64.b64encode(png.getvalue()).decode()
    return notebook


def picture_in(output):
    png = output.get("data", {}).get("image/png")
    return png and Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")


def words_in(output):
    """Its text, without the markup, whose coordinates may differ between machines."""
    texts = dict(output.get("data") or {"text/plain": output.text})
    return texts | {"text/html": re.sub("<[^>]*>", " ", texts.get("text/html", ""))}


def test_it_is_small_and_names_no_path_or_address():
    notebook = nbformat.read(PAPER, 4)
    nbformat.validate(notebook)
    assert PAPER.stat().st_size < 300_000
    shown = str([output for output in outputs_of(notebook) if not picture_in(output)])
    assert not re.findall(r"""[\s'"(=]/\w+/|\b[A-Z]:\\| at 0x""", shown)


def test_it_runs_and_shows_what_is_stored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    fresh = executed(tmp_path)
    # A view that raises leaves an error among the outputs, and the cell still passes.
    assert "error" not in [output.output_type for output in outputs_of(fresh)]
    assert all([cell.outputs for cell in fresh.cells if cell.cell_type == "code"][1:])
    if os.environ.get("TOCSIN_REWRITE_DOCS"):
        nbformat.write(fresh, PAPER)
    for new, old in zip(outputs_of(fresh), outputs_of(nbformat.read(PAPER, 4)), strict=True):
        if picture_in(new):  # coarsely, since fonts are drawn differently on other machines
            a, b = (np.array(picture_in(one).resize((32, 32)), int) for one in (new, old))
            assert abs(a - b).max() < 24, STALE
        else:
            assert words_in(new) == words_in(old), STALE
