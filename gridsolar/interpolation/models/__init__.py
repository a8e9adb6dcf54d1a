"""From the method that was asked for to a `FittedModel`: fitting, selection and calibration."""
