"""Models of spatial variation: variograms, the kernels made from them, and drifts."""
