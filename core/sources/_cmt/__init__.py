"""The centroid moment tensor from long-period records."""
