"""Drawing: the style of every figure, charts of curves, their export, and pictures of slots."""
