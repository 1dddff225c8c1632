"""Steps of the gravity part of the pipeline."""
