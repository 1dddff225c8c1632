"""Steps of the network part of the pipeline."""
