"""The named checks. Each takes the running fabric and returns a verdict with its figures."""
