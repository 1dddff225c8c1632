"""The pipeline's steps: tables in, tables out."""
