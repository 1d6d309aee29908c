"""`cva init --from`: drafts a run file from the user's own exports, and asks about whatever they leave open."""
