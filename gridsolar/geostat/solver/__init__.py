"""The one bordered system, solved for many steps with gaps: globally, locally or in patches."""
