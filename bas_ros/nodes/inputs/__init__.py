"""What nodes read from robots and other people's nodes."""
