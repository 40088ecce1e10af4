"""From a file's bytes to its raw cells, with one reader for each format."""
