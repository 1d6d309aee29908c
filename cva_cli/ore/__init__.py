"""`cva import ore`: the files of the Open Source Risk Engine (ORE), converted to ours."""
