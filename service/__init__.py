"""The parts that the jobs are built from."""
