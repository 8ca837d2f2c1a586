"""What happens between scans: stopping, devices, checkpoints, sweeps and profiling."""
