"""From exposure to CVA and DVA."""
