"""Network design on plain arrays: strata, predictors, and rules for placing stations."""
