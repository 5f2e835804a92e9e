"""Reading and checking scenario and map files."""
