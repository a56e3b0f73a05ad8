"""Blocks, flowgraphs and the runners that drive them. Nothing here knows of polar codes."""

from blocks.runtime.block import Block
from blocks.runtime.calls import run_block
from blocks.runtime.errors import BlockError
from blocks.runtime.functions import as_block
from blocks.runtime.graph import Flowgraph, Stream
from blocks.runtime.parameters import parameter
from blocks.runtime.report import Report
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
