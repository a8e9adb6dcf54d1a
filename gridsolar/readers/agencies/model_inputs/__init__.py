"""The weather files that simulators of buildings, PV systems and crops take, a file each."""
