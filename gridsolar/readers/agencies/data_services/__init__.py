"""Services that give a modelled or satellite series for a point, a file each."""
