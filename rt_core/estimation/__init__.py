"""From sightings of balls to forecasts of their flights. SI units, in the cell's frame, z up."""
