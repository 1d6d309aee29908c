"""The value on the paths of flows that hold no option."""
