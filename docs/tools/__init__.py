"""What writes the manual's generated pages, runs its listings and builds its site."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PACKAGES = ("tinsic_dsp", "blocks", "flowgraphs")
