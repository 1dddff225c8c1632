"""Steps that turn delivered files into staged tables and keep the archive's books."""
