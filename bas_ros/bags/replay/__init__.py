"""Run a bag's inputs through today's controller, and compare the commands."""
