"""Steps of the heights part of the pipeline."""
