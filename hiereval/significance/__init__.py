"""Statistical tests on arrays: equal accuracy, model confidence sets, ranks and calibration."""
