"""Stage 2: give each robot a nearby target. The motion that it wants is straight for that target."""
