"""The jobs and their cycle. The packages below hold what runs them."""
