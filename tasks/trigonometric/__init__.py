"""Steps of the trigonometric part of the pipeline."""
