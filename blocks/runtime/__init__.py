"""Blocks, flowgraphs and the runners that drive them. Nothing here knows of polar codes."""

from blocks.runtime.block import Block
from blocks.runtime.errors import BlockError
from blocks.runtime.parameters import parameter

__all__ = ["Block", "BlockError", "parameter"]
