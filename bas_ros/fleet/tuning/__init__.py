"""Every constant that shapes the fleet's behaviour, with its unit and its reason, in a file for each stage.

They trade time against smoothness, and were set by search on simulated rings, crowds and doorways.
The margins on which the safety guarantee rests are in `world/margins.py`.
"""
