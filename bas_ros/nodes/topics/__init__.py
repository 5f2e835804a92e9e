"""The name, writer and reader of each topic of our own."""
