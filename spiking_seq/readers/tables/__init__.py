"""From a table of cells to events, whichever format the table came in."""
