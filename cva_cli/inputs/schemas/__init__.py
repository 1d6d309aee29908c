"""The keys of each input file, and the values that they take. Nothing here opens a file."""
