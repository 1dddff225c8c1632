"""Steps of the levelling part of the pipeline."""
