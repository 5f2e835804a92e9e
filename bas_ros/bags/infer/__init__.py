"""Work out the fleet in a bag that has no scenario."""
