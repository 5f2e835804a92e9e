"""`bas-ros doctor`: listen to a fleet, and set what is seen against its scenario."""
