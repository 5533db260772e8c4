"""What a model is, how its SPEC is read, and how any model is fitted."""
