"""After a study: its procedure applied to the real data, and those data held against its predictions."""
