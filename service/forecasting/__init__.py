"""Pure numerics: no database, network, clock or configuration file."""
