"""Long-term studies: the atlas, one site, the clear sky, the wind and regressors."""
