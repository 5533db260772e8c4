"""The web pages' queries. Like `reports`, they read the public views and nothing else."""
