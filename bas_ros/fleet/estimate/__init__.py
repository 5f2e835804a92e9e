"""The first stage: where each body is."""
