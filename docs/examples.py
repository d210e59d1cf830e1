"""Runs the examples on the manual's pages, and saves the figures that the pages show.

    python docs/examples.py [PAGE ...]

A ``python`` block is run, and a ``pycon`` block must also print what it shows. A link to a picture in ``figures/``
stands for the figure that the blocks before it have drawn.
"""

from __future__ import annotations

import contextlib
import doctest
import io
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import bathtub as bt
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]
_PARTS = re.compile(r"^```(python|pycon)\n(.*?)^```|\]\(([^)]*figures/[\w-]+\.png)\)", re.MULTILINE | re.DOTALL)


def run(page: Path, keep: Callable[[Figure, Path], None]) -> None:
    """In a folder of its own. Each figure is handed to ``keep``, with its path."""
    names: dict[str, object] = {"__name__": "__main__"}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("error", bt.BathtubWarning)
        for language, code, picture in _PARTS.findall(page.read_text(encoding="utf-8")):
            if picture:
                assert plt.get_fignums(), f"{page.name}: nothing has been drawn for {picture}"
                keep(plt.gcf(), (page.parent / picture).resolve())
                plt.close("all")
            elif language == "python":
                with contextlib.redirect_stdout(io.StringIO()):
                    exec(code, names)
            else:
                example = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
                assert runner.run(example, clear_globs=False).failed == 0, f"{page.name} shows other output"
                names = example.globs
    plt.close("all")


def save(figure: Figure, path: Path) -> None:
    """In few colours, to keep the repository small. A picture that looks the same is left alone."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=90)
    image = Image.open(drawn).convert("RGB").quantize(128, dither=Image.Dither.NONE)
    if path.exists():
        with Image.open(path) as stored:
            old, new = (np.asarray(one.convert("RGB"), float) for one in (stored, image))
        if old.shape == new.shape and np.abs(old - new).mean() < 0.02:
            return
    image.save(path, optimize=True)


if __name__ == "__main__":
    matplotlib.use("agg")
    chosen = [Path(name).resolve() for name in sys.argv[1:]]
    for one in chosen or [page for page in PAGES if "figures/" in page.read_text(encoding="utf-8")]:
        run(one, save)
