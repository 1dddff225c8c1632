"""The store, its versions, queries, lineage and releases."""
