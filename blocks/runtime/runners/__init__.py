"""The ways to move values from block to block within one process."""
