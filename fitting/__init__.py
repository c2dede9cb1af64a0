"""From readings to numbers: the 1-D reduction, least squares and uncertainty."""
