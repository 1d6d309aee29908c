"""Users' text: readers, units and the validated form of every input file."""
