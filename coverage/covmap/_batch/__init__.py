"""Many runs in one process, and the difference between two."""
