"""From overrides to objects and jobs. No other package imports Hydra."""
