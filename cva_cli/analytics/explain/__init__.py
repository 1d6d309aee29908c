"""The move in CVA between two runs, split by cause: `cva explain`."""
