"""Monthly irradiation from the month, the place and the weather: five regressors, their scores and their maps."""
