"""From what a source delivered to what is stored: checks, holds and warnings."""
