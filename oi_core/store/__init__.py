"""The Zarr store: one immutable group per cycle. docs/store.md describes the format."""
