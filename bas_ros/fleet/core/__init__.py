"""What the kernels of every stage are built from."""
