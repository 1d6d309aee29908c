"""Users' files, read and checked. No other package sees their text."""
