"""CSV, TSV and xlsx files, with a history, an occasion or a capture to a cell."""
