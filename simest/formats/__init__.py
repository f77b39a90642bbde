"""Files in, a `Model` out. No option code of another program gets past this layer."""
