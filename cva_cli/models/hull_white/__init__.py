"""Hull-White, with a deterministic or a CIR variance."""
