"""Blocks, flowgraphs and the runners that drive them. Nothing here knows of polar codes."""

from blocks.runtime.core.block import Block
from blocks.runtime.core.calls import run_block
from blocks.runtime.core.errors import BlockError
from blocks.runtime.core.functions import as_block
from blocks.runtime.core.parameters import parameter
from blocks.runtime.graph import Flowgraph, Stream
from blocks.runtime.runners.report import Report
from blocks.runtime.running import RUNNERS

__all__ = [
    "RUNNERS",
    "Block",
    "BlockError",
    "Flowgraph",
    "Report",
    "Stream",
    "as_block",
    "parameter",
    "run_block",
]
