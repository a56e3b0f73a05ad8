"""`python -m docs.tools` writes the generated pages. `--redraw` also draws the tutorial again."""

import argparse

from docs.tools import DOCS
from docs.tools.generated import GENERATED
from docs.tools.tutorial import redraw

parser = argparse.ArgumentParser(prog="python -m docs.tools", description=__doc__)
parser.add_argument("--redraw", action="store_true", help="run the tutorial and keep its pictures")
if parser.parse_args().redraw:
    redraw()
for name, write in GENERATED.items():
    (DOCS / name).write_text(write(), encoding="utf-8")
