"""The papers' mathematics: arrays in, arrays out. Times are seconds, amplitudes millivolts."""
