"""What every package stands on: errors, geometry, times, threads, the cache and velocity models."""
