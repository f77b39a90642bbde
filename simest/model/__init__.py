"""A model is parts and data. Here it is traced: for its objective, simulation, projection and reference points."""
