"""Cross-validation: how well readings are estimated when they are hidden."""
