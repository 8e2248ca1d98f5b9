"""A file for each format. `registry` imports one when its format is seen."""
