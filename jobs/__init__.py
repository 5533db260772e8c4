"""Everything that runs: the jobs, their cycle, the scheduler, the executor and the command."""
