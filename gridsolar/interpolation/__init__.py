"""From readings at stations to estimates anywhere, with their error."""
