"""A study's folder: its manifest, its chunks of replicates, and the fits of a replayed one."""
