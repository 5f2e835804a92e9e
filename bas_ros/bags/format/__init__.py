"""What our recorder writes."""
