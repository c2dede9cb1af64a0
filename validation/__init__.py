"""Questions about a rig: convergence, bias, sweeps, design and benchmark cases."""
