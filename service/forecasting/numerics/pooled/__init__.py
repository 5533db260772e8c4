"""What commodities have in common: predictors, and the constants learnt for them."""
