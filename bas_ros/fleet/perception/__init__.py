"""Part of the first stage: what the lidars see. docs/lidar.md describes it."""
