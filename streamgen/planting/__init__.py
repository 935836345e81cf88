"""--plant: patterns among a stream's edges, and the truth about them."""
