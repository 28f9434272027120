"""Draw the tutorial's figures again, by running its steps: python docs/figures/draw.py"""

import contextlib
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parents[1]
STEP = re.compile(r"```python\n(.*?)```\s*(?:!\[[^]]*\]\((.*?)\))?", re.DOTALL)


def main() -> None:
    plt.rcParams.update({"figure.figsize": (7.5, 4.2), "figure.constrained_layout.use": True})
    names: dict[str, object] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for code, figure in STEP.findall((DOCS / "tutorial.md").read_text(encoding="utf-8")):
            exec(code, names)
            if figure:
                plt.savefig(DOCS / figure, dpi=100)
                plt.close()


if __name__ == "__main__":
    main()
