"""Stage 2: give each robot a nearby target. The guide outputs places, never velocities."""
