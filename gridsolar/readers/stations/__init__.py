"""Tables of readings, from anyone, to one (time, station) dataset."""
