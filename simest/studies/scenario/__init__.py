"""What a scenario file may say: its operating models, what meets them, and how the truth varies."""
