"""The one way in: whatever a user holds becomes checked `Observations`."""
