"""Draw the manual's figures again, by running its code: python docs/figures/draw.py [PAGE.md ...]

A study of a published model reads it from the folder that SBML_SSA_DATA names.
"""

import contextlib
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1]
STEP = re.compile(
    r"(?:<!-- needs (\S+) -->\s*)?```python\n(.*?)```\s*(?:!\[[^]]*\]\((.*?)\))?", re.DOTALL
)


def draw(page: str) -> None:
    names: dict[str, object] = {}
    data = Path(os.environ.get("SBML_SSA_DATA", ".")).resolve()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for needed, code, figure in STEP.findall((DOCS / page).read_text(encoding="utf-8")):
            if needed:
                shutil.copy(data / needed, folder)
            exec(code, names)
            if figure:
                plt.savefig(DOCS / figure, dpi=100)
                plt.close()


if __name__ == "__main__":
    plt.rcParams.update({"figure.figsize": (7.5, 4.2), "figure.constrained_layout.use": True})
    for page in sys.argv[1:] or ["tutorial.md", "studies.md"]:
        draw(page)
