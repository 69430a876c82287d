"""The sources of earlier releases, from the repository's history."""

import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

COMMITS = {"0.1.0": "55a0a88", "0.2.0": "cf96cf9"}


def unpack(version, root, *more):
    """What to put on PYTHONPATH to run that release, with `more` of its folders beside that.

    Without the history, the test is skipped.
    """
    archive = ["git", "archive", "-o", root / "release.tar", COMMITS[version], "src", *more]
    if not shutil.which("git") or subprocess.run(archive, cwd=Path(__file__).parents[1]).returncode:
        pytest.skip("this checkout has no history")
    with tarfile.open(root / "release.tar") as packed:
        packed.extractall(root, filter="data")
    return str(root / "src")
