"""Tables on disk, the manifest and the report."""
