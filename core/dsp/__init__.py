"""From samples to features: fixed point, scaling, filters, windows and the pipeline."""
