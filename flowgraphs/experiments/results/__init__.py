"""Results files: their rows, reading them, adding to them, and adding them up.

A file is UTF-8 CSV of up to 256 MiB, and one sweep at a time can write to it. Format 1 lacks the
columns for slots and for the model, which are added, empty, before new rows. Resuming removes
nothing but a row that was cut short.

No text that is written can act as a formula in a spreadsheet. A number that a spreadsheet has
rounded is refused, so a seed of 12 digits or more is written with an apostrophe. A frame counts
once, even if files were joined.
"""
