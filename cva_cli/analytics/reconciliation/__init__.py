"""Our value of each trade against the user's own, which shows whether the book was read rightly."""
