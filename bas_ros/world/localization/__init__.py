"""Poses, from their own frames into the shared one."""
